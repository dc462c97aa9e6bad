"""Known optima: how often `ga` reaches them with default settings, beside `dcga` and the MILP."""

import time

import numpy as np

from benchmarks.measure import on_all_cores, over_seeds, plain_model, row, table, timed_search
from tests.studies import ROOT, case_of, example
from tnep_engine.grid.grid import Grid
from tnep_engine.scenario.algorithms import Dcga, Ga, Milp

SEEDS = 20
SOUTH = ROOT.parent / "shared/systems/south46"


def using(case, algorithm):
    return case.model_copy(update={"algorithm": algorithm})


def classic():
    for secure, evaluator, optimum in (
        (False, "dc_flow", 200),
        (False, "dc_opf", 110),
        (True, "dc_flow", 298),
        (True, "dc_opf", 180),
    ):
        yield (
            f"Garver, `{evaluator}`" + ", N-1" * secure,
            example("garver", evaluator=evaluator, constraints__n_minus_1=secure),
            optimum,
        )
    yield "IEEE 24, `dc_opf`", example("ieee24", "intact"), 152
    for evaluator, optimum in (("dc_opf", 72.870), ("dc_flow", 154.420)) if SOUTH.is_dir() else ():
        network = {name: f"{name}.csv" for name in ("buses", "generators", "lines", "candidates")}
        yield f"South Brazil 46, `{evaluator}`", case_of({"network": network}, SOUTH, evaluator=evaluator), optimum


def exact(case, plain):
    """The bound and the seconds of `milp`, or of the plain disjunctive model with no start."""
    if not plain:
        _, seconds, outcome = timed_search(using(case, Milp(name="milp")), 1)
        return outcome.bound if outcome.stopped == "proven" else np.nan, seconds
    start = time.perf_counter()
    return plain_model(Grid(case))[1], time.perf_counter() - start


def reached(values, optimum):
    return f"{(values <= optimum + 1e-3).sum()} of {len(values)}"


def main():
    table(
        "Classic systems",
        "system",
        "optimum",
        "`milp` proves",
        "in, s",
        "`ga` reaches it",
        "median, s",
        "plain model, s",
        "`ga` / plain",
    )
    for name, case, optimum in classic():
        values, seconds = over_seeds(using(case, Ga()), SEEDS)
        (bound, proof_s), (_, plain_s) = on_all_cores(exact, [case] * 2, [False, True])
        plain = ["", ""] if case.constraints.n_minus_1 else [f"{plain_s:.1f}", f"{np.median(seconds) / plain_s:.2f}"]
        row(
            name,
            f"{optimum:g}",
            f"{bound:g}",
            f"{proof_s:.1f}",
            reached(values, optimum),
            f"{np.median(seconds):.2f}",
            *plain,
        )
    table(
        "`ga` beside `dcga`",
        "system",
        "best known",
        "`ga` reaches it",
        "median, s",
        "`dcga` reaches it",
        "its median plan",
        "median, s",
    )
    for name, case, optimum in (
        ("Garver", example("garver"), 200),
        ("Azerbaijan without losses", example("azerbaijan", "without_losses"), 13.095),
        ("Azerbaijan with losses", example("azerbaijan", "with_losses"), 116.658),
    ):
        (values, seconds), (theirs, their_s) = (
            over_seeds(using(case, algorithm), SEEDS) for algorithm in (Ga(), Dcga(name="dcga"))
        )
        row(
            name,
            f"{optimum:g}",
            reached(values, optimum),
            f"{np.median(seconds):.1f}",
            reached(theirs, optimum),
            f"{np.median(theirs):.3f}",
            f"{np.median(their_s):.1f}",
        )
    values, seconds = over_seeds(example("ieee24", "secure"), 6)
    row("IEEE 24, `dc_opf`, N-1", 441, reached(values, 441), f"{np.median(seconds):.1f}", "", "", "")
