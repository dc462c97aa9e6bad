"""Storage, links, phase shifters and upgrades in the dispatch, against an LP that is written separately."""

import numpy as np
import pytest

from tests.equipment import built, equipped_study, on_offer, yearly_cost
from tests.hourly import hourly_case
from tests.studies import given
from tnep_engine.flow.dc import cycles, work_space


def our_cost(study, profiles, folder, plan=()):
    problem, plan = given(hourly_case(study, profiles, folder, plan=list(plan)))
    if problem.violation_mw(plan[None], 2)[0]:
        return np.inf, None
    cost = sum(problem.batch(plan[None]).yearly(term, 2)[0] for term in ("production", "curtailment"))
    return cost, next(problem.solver.traces(plan, 2))


def compare(seed, folder, secure, steps=9):
    """Whether storage and the shifters each save something. The last cycle is short, and some steps weigh more."""
    study, profiles = equipped_study(seed, 4 + seed % 4, steps, secure)
    if seed % 3 == 0:
        profiles["hours"] = np.random.default_rng(seed).integers(100, 900, steps).tolist()
    cost, trace = our_cost(study, profiles, folder)
    assert cost == pytest.approx(yearly_cost(study, profiles), rel=1e-6, abs=20), seed
    return np.array([trace.storing.discharge_mw.any(), np.any(trace.turned_rad)] if trace else [False, False], int)


@pytest.mark.parametrize(
    ("secure", "seeds", "hard"),
    [(None, 40, 22), pytest.param("same_dispatch", 24, 13, marks=pytest.mark.long), ("redispatch", 16, 1)],
)
def test_storage_links_and_shifters_cost_what_a_separate_lp_finds(secure, seeds, hard, tmp_path):
    assert min(sum(compare(seed, tmp_path, secure) for seed in range(seeds))) >= hard


@pytest.mark.parametrize("secure", [None, pytest.param("same_dispatch", marks=pytest.mark.long)])
def test_what_a_plan_builds_acts_as_if_it_had_been_there(secure, tmp_path):
    solved = 0
    for seed in range(16):
        study, profiles = equipped_study(seed, secure=secure, offers=6)
        rows = {row.get("line", row["id"]): row for row in on_offer(study)}.values()
        counts = {row["id"]: row["max_new"] for row in rows}
        cost, _ = our_cost(study, profiles, tmp_path, ({"id": name, "count": count} for name, count in counts.items()))
        assert cost == pytest.approx(yearly_cost(built(study, counts), profiles), rel=1e-6, abs=20), seed
        solved += cost < np.inf
    assert solved > 10


def test_with_storage_a_price_is_what_one_more_mw_costs(tmp_path):
    compared = 0
    for seed in range(10):
        study, profiles = equipped_study(seed, steps=6)
        bus = max(study["network"]["buses"], key=lambda bus: bus["load_mw"])
        profiles["own"], bus["profile"] = profiles[bus["profile"]].copy(), "own"
        cost, trace = our_cost(study, profiles, tmp_path)
        for step in np.flatnonzero(trace.storing.given_mw.any(axis=1) & ~trace.shed_mw.any(axis=1)) if trace else ():
            more = profiles | {"own": profiles["own"] + (np.arange(6) == step) * 0.01 / bus["load_mw"] / 1.03**2}
            rise = (yearly_cost(study, more) - yearly_cost(study, profiles)) / 0.01 / 1460
            assert trace.price[step, bus["id"]] == pytest.approx(rise, abs=0.02), (seed, cost)
            compared += 1
    assert compared > 10


def test_a_step_has_the_same_dispatch_alone_as_in_its_year(tmp_path):
    study, profiles = equipped_study(1, steps=400)
    study["growth"]["storage_cycle_h"] = 24
    problem, plan = given(hourly_case(study, profiles, tmp_path, plan=[]))
    trace = next(problem.solver.traces(plan, 2))
    for step in (0, 100, 167, 168, 399):
        point = problem.solver.operate(plan, problem.grid.period(2)[step])
        assert point.storage_mw.tolist() == trace.storing.given_mw[step].tolist()
        assert point.flow_mw.tolist() == trace.flow_mw[step].tolist()
    assert trace.storing.given_mw.any(axis=1).sum() > 60


@pytest.mark.parametrize("secure", [None, pytest.param("same_dispatch", marks=pytest.mark.long)])
def test_highs_takes_the_steps_that_the_compiled_dispatch_gives_up(secure, tmp_path, monkeypatch):
    monkeypatch.setattr(work_space, "_MOST_ROWS", 2)
    reserve, calls = cycles._solve_in_highs, []
    monkeypatch.setattr(cycles, "_solve_in_highs", lambda *all: calls.append(1) or reserve(*all))
    for seed in range(6):
        study, profiles = equipped_study(seed, 6, secure=secure)
        del study["network"]["storage"]
        assert our_cost(study, profiles, tmp_path)[0] == pytest.approx(yearly_cost(study, profiles), rel=1e-6, abs=20)
    assert len(calls) >= 5
