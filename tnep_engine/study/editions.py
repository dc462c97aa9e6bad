"""Results of earlier releases, which said less of a plan than today's do."""

import logging

from tnep_engine.archive.model import CaseResult
from tnep_engine.scenario.model import Case

_FIRST_KINDS = ("overdrawn_reference", "unconverged", "plant_loses_money", "no_operating_point")


def as_of_edition(fresh: CaseResult, stored: CaseResult, case: Case) -> CaseResult:
    """`fresh` without what the release that wrote `stored` could not have known. New warnings go to the log."""
    if stored.edition != 1:
        return fresh
    # That release stored only words, which may have changed. Each must still have a finding of a kind that it knew.
    known = [finding for finding in fresh.findings if finding.kind in _FIRST_KINDS][: len(stored.warnings)]
    for finding, warning in zip(fresh.findings, fresh.warnings, strict=True):
        if finding not in known:
            logging.getLogger("tnep_engine").warning("%s, which a new run would report: %s", stored.name, warning)
    trials = tuple(trial.model_copy(update={"shed_mw": None}) for trial in fresh.sensitivity.trials)
    changes: dict[str, object] = {"trials": trials, "doubled_shed_mw": None}
    if "curtailment" in case.named_terms:  # these margins counted shed load as served, and no report shows them
        changes |= {"load_margin": stored.sensitivity.load_margin, "growth_margin": stored.sensitivity.growth_margin}
    return fresh.model_copy(
        update={
            "edition": 1,
            "warnings": stored.warnings[: len(known)],
            "findings": (),
            "annual": (),
            "benefits": (),
            "areas": (),
            "turned_down": (),
            "picture": None,
            "need": fresh.need.model_copy(update={"annual": ()}),
            "sensitivity": fresh.sensitivity.model_copy(update=changes),
        }
    )
