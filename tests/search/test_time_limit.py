"""The time limit, on a clock that only solves advance."""

from types import SimpleNamespace

import pytest

import tnep_engine
from tests.studies import example, searched, triangle, write
from tnep_engine.flow import deadline
from tnep_engine.flow.ac.model import AcModel
from tnep_engine.flow.dc.stepper import Stepper
from tnep_engine.planning import scoring
from tnep_engine.search import outcome
from tnep_engine.study import searches, solve, under_uncertainty


@pytest.fixture
def clock(monkeypatch):
    """Each AC solve and each DC dispatch takes one second."""
    clock = SimpleNamespace(now=0)
    clock.monotonic = lambda: clock.now
    for module in (deadline, scoring, outcome, searches, under_uncertainty):
        monkeypatch.setattr(module, "time", clock)

    def slowed(real):
        def slow(*arguments, **keys):
            clock.now += 1
            return real(*arguments, **keys)

        return slow

    monkeypatch.setattr(AcModel, "solve", slowed(AcModel.solve))
    monkeypatch.setattr(Stepper, "finish", slowed(Stepper.finish))
    return clock


@pytest.mark.parametrize("limit_s", [0.5, 7, 30])
@pytest.mark.parametrize(
    ("name", "case", "keys"),
    [
        ("garver_ac", "all_load_served", {"constraints__n_minus_1": True}),
        ("garver_ac", "all_load_served", {"algorithm__name": "dcga"}),
        ("ieee24_market", "two_plants", {}),
    ],
)
def test_a_search_ends_within_one_solve_of_its_limit(clock, limit_s, name, case, keys):
    found = searched(example(name, case, algorithm__time_limit_s=limit_s, **keys))
    assert found.stopped == "time_limit"
    assert limit_s <= clock.now <= limit_s + 1


def test_the_best_plan_that_was_met_survives_the_limit(clock):
    found = searched(example("garver_ac", "priced_curtailment", algorithm__time_limit_s=40))
    assert (found.stopped, found.history[-1].violation) == ("time_limit", 0)


def test_runs_that_take_turns_share_the_limit(clock, monkeypatch):
    monkeypatch.setattr(solve, "assess", lambda *arguments: clock.now)
    case = example("garver_ac", "all_load_served", algorithm__time_limit_s=30, algorithm__runs=3)
    assert 30 <= solve.solve_case("base", case) <= 33


def test_the_assessment_tells_its_progress_and_an_update_still_unpacks_into_four(tmp_path):
    updates = []
    study = write(tmp_path / "study.yaml", triangle(200))
    tnep_engine.run(study, out=tmp_path / "out", report=False, jobs=1, progress=updates.append)
    assert "without project 1 of 1" in [update.assessing for update in updates]
    assert [(case, done, best) for case, done, _, best in updates[-2:]] == [("base", False, 10), ("base", True, 10)]


def test_all_the_searches_of_several_futures_share_the_limit(clock):
    rates = {name: {"growth": {"load_rate": rate}} for name, rate in (("low", 0), ("high", 0.02))}
    case = example("garver_ac", "all_load_served", algorithm__time_limit_s=60, futures=rates, growth__horizon_year=2)
    choice = under_uncertainty.UnderFutures("base", case, None).choose(None)
    assert choice.found.search.stopped == "time_limit"
    assert 55 <= clock.now <= 65
