"""Lists of contingencies under each evaluator, against a fresh solve without the elements that are lost."""

import os

import numpy as np
import pytest

from tests import contingencies, hourly, oracle
from tests.contingencies import with_list
from tests.studies import case_of, given, heavily_loaded, random_study, searched
from tnep_engine.planning.jobs import Job

MORE = int(os.environ.get("MORE_SEEDS", 1))


def listed_study(seed, evaluator, buses=7, candidates=3, most=2, rows=5, ratings=1):
    study, rng = random_study(seed, buses, candidates, most, odd=True), np.random.default_rng(seed)
    if seed % 4:
        study = heavily_loaded(study, seed)
    network = study["network"]
    network["generators"].append({"bus": int(rng.integers(buses)), "p_mw": 30, "p_max_mw": 500, "cost_per_mwh": 70})
    network["links"] = [{"from": 0, "to": buses - 1, "p_mw": 15, "p_max_mw": 20, "loss_share": 0.1}]
    for row in network["lines"] + network["candidates"]:
        row |= {key: ratings * row[key] for key in row if key.endswith("rating_mva")}
    return with_list(study | {"evaluator": evaluator}, seed, rows)


def some_plan(study, seed):
    rows = study["network"]["candidates"]
    counts = [int(np.random.default_rng([seed, n]).integers(row["max_new"] + 1)) for n, row in enumerate(rows)]
    return counts, [{"id": row["id"], "circuits": count} for row, count in zip(rows, counts, strict=True)]


def outages(problem, plan, step=0):
    snapshot = problem.grid.period(problem.grid.horizon)[step]
    return {found.contingency.name: found for found in problem.solver.outages(plan, snapshot)}


def test_the_flows_after_any_contingency_equal_a_fresh_solve():
    overloaded = unbalanced = compared = 0
    for seed in range(60 * MORE):
        study = listed_study(seed, "dc_flow", rows=60 if seed % 10 == 1 else 6)
        counts, plan = some_plan(study, seed)
        if oracle.dc_flows(study, circuits := oracle.circuits_of(study, counts)) is None:
            continue
        ours, expected = outages(*given(case_of(study, plan=plan))), contingencies.studied(study, counts)
        assert list(ours) == list(expected), seed
        for name, (left, lost, buses) in expected.items():
            flows, compared = contingencies.flows_on_schedule(study, circuits, left, lost, buses), compared + 1
            if flows is None:
                assert ours[name].violation_mw > 0, (seed, name)
                unbalanced += 1
                continue
            limit = oracle.limits(study, left, False)[0]
            figures = (abs(flows) - limit).clip(0).sum(), (abs(flows) / limit).max(initial=0)
            assert (ours[name].violation_mw, ours[name].loading) == pytest.approx(figures, abs=1e-6), (seed, name)
            overloaded += figures[0] > 0
    assert (overloaded + unbalanced > compared / 2, unbalanced > 40) == (True, True)


@pytest.mark.parametrize(("buses", "seeds"), [(7, 25), (70, 3)])
def test_redispatch_sheds_what_an_lp_without_those_elements_does(buses, seeds):
    shedding = compared = 0
    for seed in range(1, 1 + seeds * MORE):
        study = listed_study(seed, "dc_opf", buses, rows=5 if buses < 10 else 15, ratings=1 if buses < 10 else 3)
        counts, plan = some_plan(study, seed)
        ours, expected = outages(*given(case_of(study, plan=plan))), contingencies.studied(study, counts)
        assert list(ours) == list(expected), seed
        for name, (left, lost, lost_buses) in expected.items():
            shed_mw = oracle.dc_opf(contingencies.without(study, lost, lost_buses), left, intact=False)
            assert ours[name].violation_mw == pytest.approx(shed_mw, abs=1e-3) or shed_mw == np.inf, (seed, name)
            shedding, compared = shedding + (shed_mw > 0), compared + 1
    assert compared / 10 < shedding < compared


def test_one_secure_dispatch_costs_what_an_lp_with_every_state_does(tmp_path):
    dearer = compared = 0
    for seed in range(25 * MORE):
        study, profiles = hourly.hourly_study(seed, steps=5)
        for unit in study["network"]["generators"]:
            unit["p_min_mw"] = 0
        study = with_list(study | {"constraints": {"after_outage": "same_dispatch"}}, seed)
        counts, plan = some_plan(study, seed)
        problem, plan = given(hourly.hourly_case(study, profiles, tmp_path, plan=plan))
        (trace,) = problem.solver.traces(plan, 2)
        ours = problem.grid.units.cost_per_h(trace.output_mw).sum(axis=1) + 300 * trace.shed_mw.sum(axis=1)
        for hour in range(5):
            moment = hourly.at_hour(study, profiles, hour)
            if (expected := contingencies.secure_cost(moment, counts)) == np.inf:
                assert trace.violation_mw[hour] > 0, (seed, hour)
                continue
            assert ours[hour] == pytest.approx(expected, rel=1e-5, abs=1e-2), (seed, hour)
            assert max((own.loading for own in outages(problem, plan, hour).values()), default=0) < 1 + 1e-6
            moment["constraints"] = {}
            dearer, compared = dearer + (expected > hourly.least_cost(moment, counts) + 1), compared + 1
    assert dearer > compared / 2 > 30


def test_each_hour_is_redispatched_after_each_contingency(tmp_path):
    shedding = compared = 0
    for seed in range(12 * MORE):
        study, profiles = hourly.hourly_study(seed, steps=3)
        for unit in study["network"]["generators"]:
            unit["p_min_mw"] = 0
        study = with_list(study, seed)
        counts, plan = some_plan(study, seed)
        problem, plan = given(hourly.hourly_case(study, profiles, tmp_path, plan=plan))
        survey = problem.operation.results(Job.OUTAGE_SURVEY, plan[None], 2)["violation_by_step"][0]
        for hour in range(3):
            moment = hourly.at_hour(study, profiles, hour)
            states = contingencies.studied(moment, counts).values()
            each = [oracle.dc_opf(contingencies.without(moment, *own), left, intact=False) for left, *own in states]
            assert survey[hour] == pytest.approx(sum(each), abs=1e-3) or sum(each) == np.inf, (seed, hour)
            shedding, compared = shedding + (sum(each) > 0), compared + 1
    assert shedding > compared / 2


@pytest.mark.parametrize("evaluator", ["dc_flow", "dc_opf"])
def test_the_search_equals_brute_force_under_random_lists(evaluator):
    dearer = feasible = 0
    for seed in range(30 * MORE):
        study = listed_study(
            seed, evaluator, buses=5, candidates=4, rows=5, ratings=2 if evaluator == "dc_flow" else 0.9
        )
        study["constraints"]["n_minus_1"] = seed % 5 == 0
        expected = contingencies.least_investment(study)
        for algorithm in ("ga", "milp"):
            outcome = searched(case_of(study, algorithm=algorithm))
            best = outcome.history[-1]
            assert (np.inf if best.violation else best.value) == pytest.approx(expected), (seed, algorithm)
            assert outcome.bound is None or outcome.bound == pytest.approx(expected), seed
        feasible += expected < np.inf
        dearer += np.inf > expected > oracle.least_investment(study)
    assert dearer > feasible / 2 > 5
