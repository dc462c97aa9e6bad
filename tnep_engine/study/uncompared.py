"""Figures that an earlier release worked out in another way, so that `verify` cannot hold its archives to them."""

import re
from typing import NamedTuple

from tnep_engine.archive.model import CaseResult
from tnep_engine.flow.evaluator import abilities_of
from tnep_engine.scenario.model import Case, real_terms

_LAST_WITHOUT_RULE_FOR_TIES = 2  # edition


class Uncompared(NamedTuple):
    """A kind of figure."""

    words: str
    keys: tuple[str, ...]  # of a result, at any depth
    terms: tuple[str, ...] = ()  # of an objective, which follow from those figures

    def covers(self, subject: str) -> bool:
        return not set(self.keys).isdisjoint(re.split(r"[. ]", re.sub(r"\[[^]]*\]", "", subject)))


_PRICES = Uncompared("prices", ("price_per_mwh", "prices_per_mwh", "mean_price_per_mwh", "duration_curves", "picture"))
_RENT = Uncompared("rent", ("rent_per_h", "congestion", "congestion_m", "areas"), ("congestion",))
_AT_LIMIT = Uncompared("what is at a limit", ("bottlenecks", "congested"))
_SHEDDING_BUS = Uncompared("which bus sheds", ("subject",))
_SHEDDING_HOUR = Uncompared("which hour sheds", ("shed_mw", "doubled_shed_mw", "shortfall_mw", "shed_hours"))
_OUTPUTS = Uncompared("outputs", ("p_mw", "generation_mw", "usage", "co2_t", "unused_mwh", "ac_check"))
_FLOWS = Uncompared(
    "flows",
    (
        *("flow_mw", "angle_deg", "shift_deg", "loading", "max_loading", "unmonitored_loading", "outages"),
        *("circuit", "condition", "binding_circuit", "binding_condition", "flows", "buses", "dispatch"),
    ),
)
_LOSSES = Uncompared("losses", ("losses", "losses_mw", "losses_mwh"), ("losses",))
_SUMS = Uncompared(
    "sums that hold them",
    ("costs_m", "cumulative_m", "nothing_cumulative_m", "benefit_m", "npv_m", "ratio", "best_year", "partner"),
)
OBJECTIVES = Uncompared(
    "the objectives",
    ("objectives", "bound", "gap", "status", "front", "turned_down", "decision", "best_m", "regret_m"),
)


def left_ties_open(stored: CaseResult, case: Case) -> bool:
    return stored.edition <= _LAST_WITHOUT_RULE_FOR_TIES and abilities_of(case).breaks_ties


def uncompared(stored: CaseResult, case: Case) -> list[Uncompared]:
    kinds = []
    if left_ties_open(stored, case):
        kinds += [_PRICES, _RENT, _AT_LIMIT, _SHEDDING_BUS]
        if not all(map(_shared_pro_rata, case.in_futures)):
            kinds += [_OUTPUTS, _FLOWS, _LOSSES]
        if any(future.network.storage for future in case.in_futures):
            kinds.append(_SHEDDING_HOUR)
    elif _left_links_out(stored, case):
        kinds.append(_RENT)
        if any(link.loss_mw or link.loss_share for link in case.network.links):
            kinds.append(_LOSSES)
    terms = {term for kind in kinds for term in kind.terms}
    if terms & set(real_terms(case)):
        kinds.append(_SUMS)
    if terms & case.named_terms:
        kinds.append(OBJECTIVES)
    return kinds


def notice(cases: list[tuple[CaseResult, Case]]) -> str | None:
    """One line for the whole archive."""
    by_name = {stored.name: kinds for stored, case in cases if (kinds := uncompared(stored, case))}
    if not by_name:
        return None
    figures = ", ".join(dict.fromkeys(kind.words for kinds in by_name.values() for kind in kinds))
    causes = []
    if any(left_ties_open(*each) for each in cases):
        causes.append("let the solver choose among equal optima")
    if any(_left_links_out(*each) for each in cases):
        causes.append("left links out of rent and losses")
    where = "" if len(by_name) == len(cases) else f" in {', '.join(by_name)}"
    return f"Not compared{where}: {figures}. The release that wrote this archive {' and '.join(causes)}."


def _left_links_out(stored: CaseResult, case: Case) -> bool:
    return stored.edition <= _LAST_WITHOUT_RULE_FOR_TIES and bool(case.network.links)


def _shared_pro_rata(case: Case) -> bool:
    """Whether that release found the outputs by today's rule."""
    network = case.network
    return not (case.growth.profiles or case.keeps_dispatch or network.links or network.storage or case.sets_shifts)
