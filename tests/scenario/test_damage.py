"""A file with random damage gives a result or a located error, never a traceback."""

import random
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings

import tnep_engine
from tests.scenario.test_load import SMALL
from tests.scenario.test_matpower import CASE
from tests.studies import ROOT, SEEDS, write
from tnep_engine import InputError
from tnep_engine.errors import SolverError
from tnep_engine.study.solve import solve_case

WORDS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "1e9",
    "nan",
    "inf",
    "-inf",
    "null",
    "[]",
    "{}",
    "[[1]]",
    "{a: 1}",
    "true",
    "é",
    '"',
    "2.5",
    "101",
    "*a",
    "A",
    "%",
]
RICH = (
    SMALL
    + """\
growth: {base_year: 1, horizon_year: 3, load_rate: 2%, stages: [2, 3],
  conditions: [{name: p, hours: 8760, availability: {A: 1}}]}
costs: {discount_rate: 0.1, curtailment_per_mwh: 90, losses: {price_per_mwh: 9, years: 2},
  adequacy: {worth_m_per_year: 1}}
constraints: {n_minus_1: true, budget_m: 50, outages: [A-B]}
evaluator: dc_opf
objectives: [investment + losses]
algorithm: {name: ga, seed: 3, generations: 1}
cases: {a: {plan: [{id: A-B, year: 2}]}}
sweep: {constraints.max_loading: [1]}
report: {paper: A4, notes: [x]}
"""
)


def damaged(data, seed):
    rng = random.Random(seed)
    for _ in range(rng.randint(1, 2)):
        lines, at = data.split(b"\n"), rng.randrange(len(data) + 1)
        if (kind := rng.random()) < 0.7 and (words := list(re.finditer(rb"[\w.%-]+|\[[^\[\]]*\]|\{[^{}]*\}", data))):
            word = rng.choice(words)
            data = data[: word.start()] + rng.choice(WORDS).encode() + data[word.end() :]
        elif kind < 0.8:
            lines.insert(rng.randrange(len(lines)), lines.pop(rng.randrange(len(lines))))
            data = b"\n".join(lines[rng.random() < 0.5 :])
        else:
            data = data[:at] + rng.randbytes(rng.randint(0, 2)) + data[at + rng.choice([0, 1, 30, 9999]) :]
    return data


def outcome(study):
    try:
        name, case = next(iter(tnep_engine.check(study).cases.items()))
        return solve_case(name, case if case.plan is not None else case.model_copy(update={"plan": ()})).status
    except InputError as error:
        assert all(finding.place.file and finding.message for finding in error.findings)
    except SolverError:
        pass
    return "refused"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("target", ["study.yaml", "small.m", "lines.csv", "buses.csv", "generators.csv"])
@settings(max_examples=80)
@given(seed=SEEDS)
def test_damage_never_gives_a_traceback(target, seed):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if target == "study.yaml":
            (folder / target).write_text(RICH)
        elif target == "small.m":
            (folder / target).write_text(CASE)
            write(folder / "study.yaml", {"network": {"matpower": target}}, evaluator=["dc_flow", "dc_opf"][seed % 2])
        else:
            shutil.copytree(ROOT / "scenarios/garver", folder, dirs_exist_ok=True)
        (folder / target).write_bytes(damaged((folder / target).read_bytes(), seed))
        assert outcome(folder / "study.yaml") in ("refused", "feasible", "infeasible")
