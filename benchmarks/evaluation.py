"""One evaluation of a changed network on one core, beside lightsim2grid and pandapower."""

import logging
import tempfile
import tracemalloc
from functools import cache
from pathlib import Path

import numpy as np
import pandapower
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
from lightsim2grid.network import init_from_matpower
from pandapower import networks

import tnep_engine
from benchmarks.large_studies import CASES, DATA, read_case, write_study
from benchmarks.measure import row, side_by_side, table
from tests.peers import read_plainly
from tests.studies import case_of, example, given, rows
from tnep_engine.flow.results import INTACT_FAILURE_MW
from tnep_engine.grid.grid import Grid
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.model import Constraints
from tnep_engine.search.run import search

NAMES = {24: "case24_ieee_rts", **CASES}


def random_plans(grid, count, circuits):
    rng, plans = np.random.default_rng(0), np.zeros((count, 2, len(grid.candidates.ids)), np.int8)
    for plan in plans:
        built = rng.choice(plans.shape[2], circuits, replace=False)
        plan[:, built] = rng.integers(grid.candidates.design_count[built]), np.ones(circuits)
    return plans


@cache
def plain_study(buses):
    if buses == 24:
        keys = {"from_bus", "to_bus", "x_pu", "rating_mva"}
        twins = [
            line.model_dump(by_alias=True, include=keys) for line in read_case(DATA / f"{NAMES[24]}.m").network.lines
        ]
        candidates = [twin | {"max_new": 3, "cost_m": 1} for twin in twins]
        return case_of({"network": {"matpower": f"{NAMES[24]}.m", "candidates": candidates}}, DATA)
    with tempfile.TemporaryDirectory() as folder:
        return tnep_engine.check(write_study(buses, Path(folder))).cases["base"]


def study_of(buses, **constraints):
    return plain_study(buses).model_copy(update={"constraints": Constraints(**constraints)})


def evaluations(buses, most_updates=None):
    """A task that evaluates plans of 20 circuits, new ones each time so that none is remembered, and their number."""
    problem, count = Problem(Grid(study_of(buses))), max(400_000 // buses, 100)
    if most_updates is not None:
        problem.evaluator.network.most_updates = most_updates
    batches = iter(np.split(random_plans(problem.grid, 8 * count, 20), 8))
    return lambda: problem.evaluate(next(batches)), count


def lightsim(buses):
    grid = init_from_matpower(read_plainly(DATA / f"{NAMES[buses]}.m"))
    grid.change_algorithm(AlgorithmType.DC_KLU)
    return grid, np.ones(grid.total_bus(), complex)


def changed_flows(grid, start, count):
    """Takes a line out or puts it back before each DC power flow."""
    for line in range(len(grid.get_lines())):  # one that is no bridge
        grid.deactivate_powerline(line)
        solved = len(grid.dc_pf(start, 1, 1e-8))
        grid.reactivate_powerline(line)
        if solved:
            break

    def task():
        for turn in range(count):
            (grid.reactivate_powerline if turn % 2 else grid.deactivate_powerline)(line)
            assert len(grid.dc_pf(start, 1, 1e-8))

    return task


def changed_pandapower(net, routine, count=2):
    def task():
        for turn in range(count):
            net.line.loc[0, "parallel"] = 2 - turn % 2
            routine(net)

    return task


def dc_flows():
    header = "buses", "tnep, µs", "lightsim2grid, µs", "ratio", "pandapower, ms", "ratio"
    table("DC evaluation of plans of 20 circuits", *header)
    for buses in (24, 118, 1354, 2869, 9241):
        task, count = evaluations(buses)
        flows = changed_flows(*lightsim(buses), count // 10 * 2)
        theirs = changed_pandapower(getattr(networks, NAMES[buses])(), pandapower.rundcpp)
        ours, light, panda = side_by_side(task, flows, theirs) / (count, count // 10 * 2, 2)
        figures = f"{ours * 1e6:,.1f}", f"{light * 1e6:,.0f}", f"{light / ours:.1f}", f"{panda * 1e3:.0f}"
        row(f"{buses:,}", *figures, f"{panda / ours:,.0f}")


def megabytes(buses):
    """All that a problem holds, at its peak while it evaluates one plan."""
    case = study_of(buses)
    tracemalloc.start()
    problem = Problem(Grid(case))
    problem.evaluate(random_plans(problem.grid, 1, 20))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth():
    tasks, counts = zip(*(evaluations(buses, most) for buses in NAMES for most in (None, 1000, 0)), strict=True)
    micros = dict(zip(NAMES, (side_by_side(*tasks) / counts * 1e6).reshape(-1, 3), strict=True))
    memory = {buses: megabytes(buses) for buses in NAMES}
    table("By size", "buses", "as chosen, µs", "always updated", "always factorised", "updates up to", "memory, MB")
    for buses, times in micros.items():
        most = Problem(Grid(study_of(buses))).evaluator.network.most_updates
        row(f"{buses:,}", *(f"{time:,.1f}" for time in times), f"{most} circuits", f"{memory[buses]:.2f}")
    table("At ten times the buses", "from", "to", "buses", "time", "memory")
    for small, large in ((118, 1354), (1354, 13659)):
        ratios = large / small, micros[large][0] / micros[small][0], memory[large] / memory[small]
        row(f"{small:,}", f"{large:,}", *(f"{ratio:.1f} times" for ratio in ratios))


def others():
    table("Other evaluations", "measure", "tnep", "against", "ratio")
    case, tried = example("azerbaijan", "with_losses", algorithm__generations=1), []
    problem = Problem(Grid(case))
    problem.evaluate = lambda plans, *flags, evaluate=problem.evaluate: (
        tried.append(plans.copy()) or evaluate(plans, *flags)
    )
    search(problem, case.algorithm)
    problem, scattered = Problem(Grid(case)), random_plans(problem.grid, 20_000, 16)
    scattered[:, 1, [problem.grid.candidates.ids.index(name) for name in ("12-17", "8-18")]] = 1  # no island is left
    for title, plans in (("that `ga` tries", np.concatenate(tried)[-20_000:]), ("of 18 random circuits", scattered)):
        (seconds,) = side_by_side(lambda plans=plans: list(map(problem.evaluate, np.split(plans, 10))), rounds=31)
        row(f"Azerbaijan plans {title}, with losses", f"{len(plans) / seconds:,.0f} a second", "", "")

    # Limits so wide that every plan holds intact, and so has all its outages checked.
    intact, secure = (Problem(Grid(study_of(24, max_loading=9, n_minus_1=flag))) for flag in (False, True))
    plans = random_plans(intact.grid, 5000, 20)
    assert not intact.evaluate(plans).violation.any()
    plain, full = side_by_side(lambda: intact.evaluate(plans), lambda: secure.evaluate(plans)) / len(plans)
    row(
        "Full N-1 check, 24 buses",
        f"{full * 1e6:.1f} µs",
        f"its intact evaluation, {plain * 1e6:.1f} µs",
        f"{full / plain:.1f} times as long",
    )

    secure, (grid, start) = Problem(Grid(study_of(1354, max_loading=9, n_minus_1=True))), lightsim(1354)
    plans, analysis = random_plans(secure.grid, 10, 20), ContingencyAnalysisCPP(grid)
    analysis.change_algorithm(AlgorithmType.DC_KLU)
    analysis.add_all_n1()

    def check():
        return secure.evaluator.check(secure.solver.networks(plans, 2031), secure.grid.period(2031)).violation_mw

    assert not check().max() > INTACT_FAILURE_MW

    def contingencies():
        analysis.compute(start, 1, 1e-8)
        assert analysis.compute_power_flows().any()

    ours, light = side_by_side(check, contingencies, rounds=3) / (
        len(plans),
        1,
    )
    row(
        "Full N-1 check, 1,354 buses",
        f"{ours * 1e3:.1f} ms",
        f"lightsim2grid, {light * 1e3:,.0f} ms",
        f"{light / ours:.0f} times faster",
    )

    for title, name, routine, count in (
        ("DC OPF", "ieee24", pandapower.rundcopp, 200),
        ("AC OPF", "ieee24_ac", pandapower.runopp, 10),
    ):
        problem, plan = given(example(name, plan=rows("6-10 7-8*2 10-12 14-16")))
        batches, snapshot = (
            iter(np.split(np.minimum(plan + random_plans(problem.grid, 8 * count, 2), 3), 8)),
            problem.grid.period(0)[0],
        )

        def solve(problem=problem, batches=batches, snapshot=snapshot):
            assert all(problem.solver.operate(plan, snapshot).converged for plan in next(batches))

        ours, panda = side_by_side(solve, changed_pandapower(networks.case24_ieee_rts(), routine)) / (count, 2)
        row(
            f"{title} of a changed 24-bus network",
            f"{ours * 1e3:.2f} ms",
            f"pandapower, {panda * 1e3:,.0f} ms",
            f"{panda / ours:.0f} times faster",
        )


def main():
    logging.getLogger("pandapower").setLevel(logging.CRITICAL)
    dc_flows()
    growth()
    others()
