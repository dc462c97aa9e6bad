"""HiGHS beside a caller's own use of it, and where it gives no answer at first."""

import highspy
import pytest

from tests.equipment import equipped_study, yearly_cost
from tests.flow.test_dc_opf import solving
from tests.flow.test_equipment import our_cost
from tests.studies import solved, triangle
from tnep_engine.errors import SolverError
from tnep_engine.flow.dc import cycles


def callers_model_solves(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(1, 2)
    return highs.run() == highspy.HighsStatus.kOk


def test_a_caller_may_use_highspy_with_other_threads_before_and_after(tmp_path, monkeypatch):
    solving(monkeypatch, "highs")
    study, profiles = equipped_study(1)
    assert callers_model_solves(threads=3)
    assert our_cost(study, profiles, tmp_path)[0] == pytest.approx(yearly_cost(study, profiles), rel=1e-6)
    assert callers_model_solves(threads=2)
    assert solved(triangle(180), algorithm="milp").status == "optimal"
    assert callers_model_solves(threads=4)


def answering_only(way, monkeypatch):
    """Any other way of solving is stopped before its first step."""
    solving(monkeypatch, "highs")
    run_highs, statuses = cycles.run_highs, []

    def run(highs):
        is_stopped = tuple(highs.getOptionValue(option)[1] for option in ("solver", "presolve")) != way
        highs.setOptionValue("time_limit", 0.0 if is_stopped else highspy.kHighsInf)
        statuses.append(run_highs(highs))
        return statuses[-1]

    monkeypatch.setattr(cycles, "run_highs", run)
    return statuses


@pytest.mark.parametrize("way", [("simplex", "off"), ("ipm", "choose")])
def test_a_cycle_without_an_answer_is_solved_afresh(way, tmp_path, monkeypatch):
    statuses = answering_only(way, monkeypatch)
    for seed in range(1, 5):
        study, profiles = equipped_study(seed, steps=8)
        assert our_cost(study, profiles, tmp_path)[0] == pytest.approx(yearly_cost(study, profiles), rel=1e-6, abs=20)
    assert statuses.count(highspy.HighsModelStatus.kTimeLimit) >= 8


def test_a_cycle_that_no_method_solves_has_no_cost(tmp_path, monkeypatch):
    answering_only(None, monkeypatch)
    with pytest.raises(SolverError, match="no dispatch"):
        our_cost(*equipped_study(1, steps=8), tmp_path)
