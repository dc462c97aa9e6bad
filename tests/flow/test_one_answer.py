"""Where many dispatches or prices are optimal, a rule picks one. Nothing else may have a say."""

import numba
import numpy as np
import pytest

import tnep_engine
from tests.flow.test_dc_opf import solving
from tests.hourly import hourly_case
from tests.studies import ROOT, case_of, given, solved
from tests.ties import PlainDispatch, as_conditions, shuffled, tied_study, with_offers
from tnep_engine.flow.dc import stepper, work_space
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import empty_plan
from tnep_engine.planning.jobs import Job, Request
from tnep_engine.planning.solver import Solver
from tnep_engine.planning.survey import survey


def trace_of(case):
    problem, plan = given(case)
    return problem.grid, next(problem.solver.traces(plan, 0))


def figures_of(case, first_ids=None):
    """By the id that each thing had at first. A flow is the size of it."""
    (grid, trace), network = trace_of(case), case.network
    line_ids = [grid.branches.designs[branch].row.id for branch in trace.branch]
    unit_ids = [row.id for row in (*network.generators, *network.links)]
    tables = {
        "flow": (line_ids, np.abs(trace.flow_mw)),
        "binds": (line_ids, 1.0 * trace.binds),
        "output": (unit_ids, trace.output_mw),
        "price": (grid.bus_ids, trace.price),
        "shed": (grid.bus_ids, trace.shed_mw),
        "stored": ([store.id for store in network.storage], trace.storing.given_mw),
        "level": ([store.id for store in network.storage], trace.storing.level_mwh),
    }
    figures = {
        (name, (first_ids or {}).get(row_id, row_id)): values
        for name, (ids, by_step) in tables.items()
        for row_id, values in zip(ids, by_step.T, strict=True)
    }
    totals = survey(grid, trace)
    return figures | {name: totals[name] / 1000 for name in ("co2_t", "unused_mwh", "congestion")}


def same_in_every_form(seed, folder, monkeypatch, **kind):
    """Returns whether units share a tie, and whether a limit binds."""
    study, profiles = tied_study(seed, **kind)
    expected, (other, first_ids) = figures_of(hourly_case(study, profiles, folder)), shuffled(study, seed)
    forms = {
        "shuffled": figures_of(hourly_case(other, profiles, folder), first_ids),
        "with offers": figures_of(hourly_case(with_offers(study), profiles, folder)),
    }
    # Under conditions a store is idle, and wind takes up lost output like any unit.
    if not (kind.get("storage") or (kind.get("secure") and kind.get("odd"))):
        forms["as conditions"] = figures_of(case_of(as_conditions(study, profiles)))
    with monkeypatch.context() as patch:
        solving(patch, "highs")
        forms["in HiGHS"] = figures_of(hourly_case(study, profiles, folder))
    for form, figures in forms.items():
        for name, values in expected.items():
            assert figures[name] == pytest.approx(values, rel=1e-9, abs=1e-6, nan_ok=True), (seed, form, name)
    shares = np.array([expected["output", unit["id"]] / unit["p_max_mw"] for unit in study["network"]["generators"]])
    is_shared = (np.diff(np.sort(shares, axis=0), axis=0) < 1e-9) & (np.sort(shares, axis=0)[1:] % 0.5 > 1e-6)
    return is_shared.any(), any(values.any() for name, values in expected.items() if name[0] == "binds")


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"odd": True},
        pytest.param({"secure": True}, marks=pytest.mark.long),
        {"storage": True, "odd": True},
        pytest.param({"secure": True, "odd": True}, marks=pytest.mark.long),
    ],
    ids=lambda kind: "-".join(kind) or "plain",
)
@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 120), marks=pytest.mark.long)], ids=["few", "many"]
)
def test_no_order_id_unbuilt_offer_or_solver_changes_a_figure(kind, seeds, tmp_path, monkeypatch, caplog):
    hard = np.array([same_in_every_form(seed, tmp_path, monkeypatch, **kind) for seed in seeds])
    assert hard.mean(axis=0).min() > 0.6
    assert "rule for ties" not in caplog.text


@pytest.mark.parametrize("kind", [{}, {"secure": True}, {"storage": True}], ids=lambda kind: "-".join(kind) or "plain")
def test_the_dispatch_is_that_of_a_plain_quadratic_program(kind, tmp_path):
    held_back = 0
    for seed in range(20):
        study, profiles = tied_study(seed, **kind)
        plain, (_, trace) = PlainDispatch(study, profiles), trace_of(hourly_case(study, profiles, tmp_path))
        x = plain.by_the_rule()
        assert trace.output_mw[:, : plain.unit_count] == pytest.approx(x[:, : plain.unit_count], abs=1e-5), seed
        flow_mw = (x @ plain.effect.T - plain.drawn)[:, 1 : 1 + plain.line_count]
        assert trace.flow_mw == pytest.approx(flow_mw, abs=1e-5), seed
        assert np.hstack(trace.storing[:3]) == pytest.approx(x[:, plain.width - 3 * plain.store_count :], abs=1e-5), (
            seed
        )
        held_back += (trace.loading > 1 - 1e-9).any() or trace.binds.any()
    assert held_back >= 16


def test_the_prices_are_those_of_a_plain_quadratic_program(tmp_path):
    open_prices = 0
    for seed in range(40):
        study, profiles = tied_study(seed)
        plain, (_, trace) = PlainDispatch(study, profiles), trace_of(hourly_case(study, profiles, tmp_path))
        is_open = []
        for step, x in enumerate(plain.by_the_rule()):
            price, shadow_price = plain.prices(step, x)
            assert trace.price[step] == pytest.approx(price, abs=1e-4), (seed, step)
            assert trace.binds[step].tolist() == (shadow_price > 1e-3).tolist(), (seed, step)
            is_marginal = (x > 1e-6) & (x < plain.high.reshape(plain.steps, -1)[step] - 1e-6)
            duals = plain.effect[np.append(True, trace.loading[step] > 1 - 1e-9)][:, is_marginal]
            is_open.append(not is_marginal.any() or np.linalg.matrix_rank(duals, 1e-9) < len(duals))
        open_prices += any(is_open)
    assert open_prices > 20


def test_the_finishing_step_gets_the_room_that_it_needs(tmp_path, monkeypatch):
    study, profiles = tied_study(3, secure=True)
    expected = figures_of(hourly_case(study, profiles, tmp_path))
    for name in ("_LIMITS", "_LIMITS_PER_STEP", "_ENTRIES", "_ENTRIES_PER_VARIABLE", "_ENTRIES_PER_ROW"):
        monkeypatch.setattr(work_space, name, 1)
    for name, values in figures_of(hourly_case(study, profiles, tmp_path)).items():
        assert values == pytest.approx(expected[name], abs=1e-7)


def test_compiling_the_finishing_step_ahead_leaves_nothing_to_compile(tmp_path, monkeypatch):
    types, finish_steps = [], stepper.finish_steps
    monkeypatch.setattr(stepper, "finish_steps", lambda *it: types.append(numba.typeof(it)) or finish_steps(*it))
    case = hourly_case(*tied_study(0, secure=True), tmp_path)
    given(case)[0].evaluator.compile_finish()
    trace_of(case)
    assert len(types) > 1 and len(set(types)) == 1


def chain(ratings_mva, load_mw=100, cheap_mw=200):
    """Lines in series, from a plant at 10 to the load, which has a plant at 40."""
    buses = [{"id": number} for number in range(len(ratings_mva))] + [{"id": len(ratings_mva), "load_mw": load_mw}]
    lines = [{"from": n, "to": n + 1, "x_pu": 0.1, "rating_mva": mva} for n, mva in enumerate(ratings_mva)]
    units = [{"bus": 0, "p_max_mw": cheap_mw, "cost_per_mwh": 10}]
    units.append({"bus": len(ratings_mva), "p_max_mw": 50, "cost_per_mwh": 40})
    return {"network": {"buses": buses, "lines": lines, "generators": units}, "evaluator": "dc_opf", "plan": []}


@pytest.mark.parametrize(
    ("study", "prices", "binds"),
    [
        (chain([60, 60]), [10, 25, 40], [True, True]),  # two equal limits in series share the shadow price
        (chain([100]), [10, 10], [False]),  # a limit that is just met costs nothing
        (chain([500], cheap_mw=100), [40, 40], [False]),  # no offer is marginal, and one more MW costs 40
        (chain([500], cheap_mw=50), [400, 400], [False]),  # there is no more, so it is ten times the dearest offer
    ],
)
def test_open_prices_by_hand(study, prices, binds):
    trace = trace_of(case_of(study))[1]
    assert (trace.price[0], trace.binds[0].tolist()) == (pytest.approx(prices), binds)


def test_load_that_must_be_shed_prices_the_other_buses_by_their_part_in_it():
    """One more MW at B takes half a MW from C, where it is worth 1,000, and half a MW from A at 10."""
    lines = [{"from": ends[0], "to": ends[1], "x_pu": 0.1, "rating_mva": 80} for ends in ("AB", "BC", "AC")]
    network = {"buses": [{"id": "A"}, {"id": "B"}, {"id": "C", "load_mw": 150}], "lines": lines}
    network["generators"] = [{"bus": "A", "p_max_mw": 300, "cost_per_mwh": 10}]
    case = case_of({"network": network}, evaluator="dc_opf", plan=[], costs={"curtailment_per_mwh": 1000})
    assert trace_of(case)[1].price[0] == pytest.approx([10, 505, 1000])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("upgrades", [[], [{"line": "AB", "shift_range_deg": 10, "cost_m": 5}]])
def test_a_shifter_that_is_never_built_moves_no_co2(order, upgrades):
    """Coal and gas offer alike, so each gives 45 MW."""
    units = [{"bus": bus, "p_max_mw": 200, "cost_per_mwh": 30, "co2_t_per_mwh": t} for bus, t in (("A", 1), ("B", 0.4))]
    lines = [
        {"id": ends, "from": ends[0], "to": ends[1], "x_pu": 0.1, "rating_mva": 200} for ends in ("AB", "AC", "BC")
    ]
    network = {"buses": [{"id": "A"}, {"id": "B"}, {"id": "C", "load_mw": 90}], "lines": lines, "upgrades": upgrades}
    result = solved({"network": network | {"generators": units[::order]}}, evaluator="dc_opf", plan=[])
    assert result.annual[0].co2_t == pytest.approx(45 * 1.4 * 8760)


def test_the_last_digit_of_an_outage_cost_does_not_depend_on_the_batch():
    case = tnep_engine.check(ROOT / "scenarios/ieee24_market/study.yaml").cases["two_plants"]
    grid = Grid(case)
    plans = np.repeat(empty_plan(grid)[None], 30, axis=0)
    plans[:, -1] = np.random.default_rng(0).random(plans[:, -1].shape) < 0.1
    solve = Solver(grid).solve
    together = solve(Request(Job.OUTAGES, plans, grid.horizon))
    alone = np.concatenate([solve(Request(Job.OUTAGES, plan[None], grid.horizon)) for plan in plans])
    assert together.tobytes() == alone.tobytes()
    assert (together["mean"] > 0).sum() > 20
