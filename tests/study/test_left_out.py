"""An error in one part of an assessment leaves out that part, says so, and changes no other figure."""

import json
import re
from typing import get_args

import pytest
import yaml

import tnep_engine
from tests.hourly import with_profiles
from tests.studies import case_of, solved, triangle, write
from tests.study.test_equipment import BATTERY
from tests.study.test_futures import WAITING, built, two_towns
from tests.study.test_hours import PROFILES, valley
from tnep_engine.archive.folder import read_archive
from tnep_engine.archive.merge import archive_of
from tnep_engine.archive.model import LEFT_OUT, Finding, Part, as_data
from tnep_engine.archive.wording import finding_words
from tnep_engine.assess import result as assess_result
from tnep_engine.assess.attempts import Attempts
from tnep_engine.cli import summaries
from tnep_engine.errors import SolverError
from tnep_engine.flow.dc.runs import Runs
from tnep_engine.report.page import page
from tnep_engine.study.solve import solve_case
from tnep_engine.study.verify import reassess


@pytest.fixture(autouse=True)
def as_for_a_user(monkeypatch):
    monkeypatch.delenv("TNEP_STRICT")


def raising(error):
    def fail(*_):
        raise error

    return fail


def with_storage(folder):
    study = valley(growth={"base_year": 2030, "horizon_year": 2031, "load_rate": 0.1})
    study["network"]["storage"] = [BATTERY]
    return write(folder / "study.yaml", with_profiles(study, PROFILES, folder))


@pytest.mark.usefixtures("no_charts")
def test_a_year_without_a_dispatch_costs_only_what_needs_that_year(tnep, tmp_path, monkeypatch):
    whole = tnep_engine.run(with_storage(tmp_path), out="whole", jobs=1, report=False).cases["base"]
    fill_in = Runs.fill_in

    def fails_after_the_horizon(self, networks, row, period, *others):
        if period.year > 2031:
            raise SolverError("no dispatch for 2032.")
        fill_in(self, networks, row, period, *others)

    with monkeypatch.context() as patch:
        patch.setattr(Runs, "fill_in", fails_after_the_horizon)
        done = tnep("run", "study.yaml", "--out", "out", "--jobs", 1, "--no-report")
        failed = tnep("verify", "whole", "--jobs", 1)
    assert (done.code, done.out.count("no dispatch for 2032")) == (0, 1)
    assert (failed.code, "which failed" in failed.out) == (1, True)
    (stored,) = json.loads((tmp_path / "out/result.json").read_text())["cases"]
    assert stored["findings"][-1]["kind"] == LEFT_OUT
    assert all(stored[key] == as_data(whole)[key] for key in ("plan", "objectives", "terms", "benefits", "flows"))
    checked = tnep("verify", "out", "--jobs", 1, "--solve")
    assert (checked.code, "base is incomplete" in checked.err) == (0, True)
    assert "no dispatch for 2032" in page(read_archive(tmp_path / "out"))


def test_ctrl_c_is_not_a_finding(monkeypatch):
    monkeypatch.setattr(assess_result, "timeline", raising(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        solved(triangle(180))


def test_a_bug_is_a_warning_for_a_user_and_an_error_for_the_tests(monkeypatch):
    monkeypatch.setattr(assess_result, "sensitivity", raising(ZeroDivisionError("a bug")))
    assert "ZeroDivisionError: a bug" in solved(triangle(180)).warnings[0]
    monkeypatch.setenv("TNEP_STRICT", "1")
    with pytest.raises(ZeroDivisionError):
        solved(triangle(180))


def test_a_plan_that_cannot_be_evaluated_again_is_in_the_error(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(SolverError) as error:
        patch.setattr(assess_result, "_costs", raising(MemoryError()))
        solved(two_towns(**WAITING))
    result = solved(two_towns(**WAITING), **yaml.safe_load(str(error.value).splitlines()[-1]))
    assert [built(future.plan) for future in result.futures] == [["east", "west"], ["north", "west"]]


def test_every_part_has_its_words():
    finding = Finding(kind=LEFT_OUT, values={"cause": "none"}, parts=get_args(Part))
    assert finding_words(finding, case_of(triangle())).count(";") == len(get_args(Part)) - 1


def regretful(folder):
    study = two_towns(evaluator="dc_opf", objectives=["investment + curtailment"])
    study["costs"] |= {"curtailment_per_mwh": 100, "operating_years": 1}
    return write(folder / "study.yaml", study, decision={"rule": "least_regret", "known_from": 2035})


def on_a_schedule(folder, load_mw=170, **keys):
    costs = {"losses": {"price_per_mwh": 200, "loss_factor": 0.5, "years": 3}}
    study = triangle(load_mw) | {"growth": {"base_year": 2030, "horizon_year": 2032, "load_rate": 0.01}, "costs": costs}
    return write(folder / "study.yaml", study, **keys)


STUDIES = {
    "storage": with_storage,
    "futures": regretful,
    "front": lambda folder: on_a_schedule(folder, objectives=["investment", "losses"]),
    "infeasible": lambda folder: on_a_schedule(folder, 900, constraints={"n_minus_1": True}),
}


def figures_of(data, path=""):
    """Each figure by its path, but for the findings. A row is known by its year, or else by its place."""
    if isinstance(data, dict):
        inner = {key: value for key, value in data.items() if key not in ("findings", "warnings")}
    elif isinstance(data, list):
        inner = {row["year"] if path.endswith("years") else place: row for place, row in enumerate(data)}
    else:
        return {} if data is None else {path: data}
    return {name: each for key, value in inner.items() for name, each in figures_of(value, f"{path}.{key}").items()}


def numbers_in(html):
    """Those of the text, but for the sections' own."""
    text = re.sub(r'<span class="number">\d+</span>|<style>.*?</style>|<[^>]*>', " ", html, flags=re.DOTALL)
    return set(re.findall(r"\d[\d,]*(?:\.\d+)?", text))


@pytest.mark.long
@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("kind", STUDIES)
def test_without_any_one_part_no_figure_changes_and_the_report_says_what_it_lacks(kind, tmp_path, monkeypatch, capsys):
    scenario, attempt, tried, failing = tnep_engine.check(STUDIES[kind](tmp_path)), Attempts.of, {}, []
    case = scenario.cases["base"]

    def attempted(self, part, work, needs=None):
        tried[part] = None
        if part in failing:
            failing.clear()  # so of several futures, only the first lacks it
            work = raising(SolverError("no answer."))
        return attempt(self, part, work, needs)

    def report_of(result):
        return page(archive_of(scenario.heading, scenario.cases, {"base": result}))

    monkeypatch.setattr(Attempts, "of", attempted)
    whole = solve_case("base", case)
    figures, numbers = figures_of(as_data(whole)), numbers_in(report_of(whole))
    for part in list(tried):
        failing.append(part)
        result = reassess(whole, case)
        assert result.lacks(part)
        assert reassess(result, case) == result
        if result.decision == whole.decision or part == "regrets":  # otherwise the states are another future's
            assert figures_of(as_data(result)).items() <= figures.items(), part
        html = report_of(result)
        assert "no answer" in html
        assert numbers_in(html) <= numbers, part
        summaries._show_case(result, case)
        assert " None." not in capsys.readouterr().out
    assert len(tried) >= 14
