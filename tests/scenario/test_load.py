import json
import shutil

import jsonschema
import pytest
from hypothesis import given, settings, strategies
from ruamel.yaml import YAML

import tnep_engine
from tests.studies import ROOT, case_of, triangle, write
from tnep_engine import InputError
from tnep_engine.archive.tables import profiles_csv
from tnep_engine.scenario.load import parse_scenario
from tnep_engine.scenario.resolved import case_digest, profile_files, scenario_text

SMALL = """\
format: 1
network:
  buses: [{id: A, load_mw: 0}, {id: B, load_mw: 90}]
  generators: [{bus: A, p_mw: 90, p_max_mw: 200, cost_per_mwh: 10}]
  lines: [{from: A, to: B, x_pu: 0.1, r_pu: 0.01, rating_mva: 50}]
  candidates: [{from: A, to: B, x_pu: 0.1, r_pu: 0.01, rating_mva: 50, cost_m: 5, max_new: 2}]
"""
EXAMPLES = sorted((ROOT / "scenarios").glob("*/study.yaml"))


def load(text, **overrides):
    return parse_scenario(text, ROOT / "study.yaml", overrides)


def problems(text):
    with pytest.raises(InputError) as refused:
        load(text)
    return [str(finding) for finding in refused.value.findings]


def test_all_problems_come_together_each_with_its_file_and_line(tmp_path):
    shutil.copytree(ROOT / "scenarios/azerbaijan", tmp_path, dirs_exist_ok=True)
    for file, old, new in (
        ("study.yaml", "load_rate: 0.08", "load_rate: 8"),
        ("study.yaml", "max_loading", "max_lodaing"),
        ("lines.csv", "11,8,2", "11,61,2"),
        ("buses.csv", "4,53,", "4,lots,"),
        ("published/run1_with_losses.csv", "8,9,2,230x2", "8,9,3,230x2"),
    ):
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(InputError) as refused:
        tnep_engine.check(tmp_path / "study.yaml")
    assert str(refused.value).splitlines() == [
        "study.yaml has 5 problems",
        '  study.yaml:14  growth.load_rate is 8, which means 800% a year. For 8%, write 0.08 or "8%".',
        '  study.yaml:22  constraints.max_lodaing is not a known key. Did you mean "max_loading"?',
        '  buses.csv:5  load_mw is "lots". Write a number, such as 12.5.',
        '  lines.csv:7  to: there is no bus "61". Did you mean "16"?',
        "  published/run1_with_losses.csv:2  plan: 8-9 gets 3 circuits, and its max_new is 2. "
        "Raise max_new in the candidates, or build fewer. (In run1_with_losses.)",
    ]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("format: 1", '"format" is given twice'),
        ("title: a: b", "not valid YAML"),
        ("title: !!python/object:os.system x", "is not supported"),
        ("objectives: [investmnet]", 'Did you mean "investment"'),
        ("objectives: [investment + losses]", "needs a price"),
        ("objectives: [congestion]", "Use evaluator: dc_opf"),
        ("objectives: []", "is empty"),
        ("algorithm: annealing", "Write one of ga, dcga, nsga2, milp"),
        ("algorithm: nsga2", "two or more objectives"),
        ("algorithm: {name: milp, certify: true}", "algorithm.certify is not a known key"),
        ("algorithm: milp\nobjectives: [losses]\ncosts: {losses: {per_kw: 1}}", "Use {name: ga, certify: true}"),
        (
            "algorithm: {weights: [1]}\nevaluator: dc_opf\nobjectives: [investment, congestion]",
            "1 values for 2 objectives",
        ),
        ("growth: {stages: [3, 1]}", "out of order"),
        ("growth: {horizon_year: 2, stages: [1, 3]}", "3 is outside 0 to 2"),
        ("growth: {horizon_year: 2030}", "Set growth.base_year"),
        ("growth: {conditions: [{name: a, hours: 5000}, {name: b, hours: 5000}]}", "10,000 hours"),
        ("growth: {conditions: [{name: a, hours: 1, availability: {wnd: 1}}]}", 'no generator or technology "wnd"'),
        ("constraints: {budget_m: 1,200}", '"200" stands alone after a comma'),
        ("costs: {substations: [{voltage_kv: 400, cost_m: 0,3}]}", '"3" stands alone after a comma'),
        ("costs: {substations: [{voltage_kv: 400, cost_m: 3, cots_m: }]}", "cots_m is not a known key"),
        ("constraints: {max_loading: 50}", 'write 0.5 or "50%"'),
        ("constraints: {budget_m: .nan}", "Write a number"),
        ("constraints: {budget_m: inf}", "Write a finite number"),
        ("constraints: {outages: [B-A]}", 'Did you mean "A-B"'),
        ("costs: {losses: {price_per_mwh: 40}}", "lacks loss_factor, years"),
        ("costs: {lines: prices.csv}", 'there is no file "prices.csv"'),
        ("plan: [{from: A, to: C}]", "no candidate joins A and C"),
        ("plan: [{id: A-B, year: 3}]", "3 is not a stage"),
        ("report: {recommend: bsae}", 'Did you mean "base"'),
        ("cases: {a: {constraints: {budgt_m: null}}}", 'Did you mean "budget_m"'),
        ("cases: {a: {title: b}}", "holds for the whole study"),
        ("sweep: {constraints.budget_m: 20}", "needs a list of values"),
        ("sweep: {constraints.budget_m: [20, 20]}", "both called"),
        (
            "sweep: {" + ", ".join(f"a{n}: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]" for n in range(9)) + "}",
            "above the limit of 1,000",
        ),
        ("title: " + "[" * 5000 + "]" * 5000, "nesting is deeper"),
        (
            "x: {a0: &a0 [x, x], " + ", ".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}x]" for n in range(1, 12)) + "}",
            "aliases expand",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_gets_one_message_on_its_line(extra, message):
    (problem,) = problems(SMALL + extra)
    assert problem.startswith("study.yaml:7  ")
    assert message in problem


@pytest.mark.parametrize("offer", ["cost_per_mw2h: -0.1", "cost_points: [[0, 0], [50, 1000], [200, 2000]]"])
def test_a_non_convex_offer_is_refused(offer):
    (problem,) = problems(SMALL.replace("cost_per_mwh: 10", offer) + "evaluator: dc_opf")
    assert problem.startswith("study.yaml:4  the offer is not convex")


def test_a_key_left_empty_is_told_from_a_stray_comma_in_any_script():
    assert (
        load(SMALL + "title: Сеть 北京 🙂\nlabel:\nconstraints: {budget_m: , max_loading: 1}").cases["base"].label
        is None
    )


def test_set_does_not_invent_a_case():
    with pytest.raises(InputError, match=r'no case "Ours"\. Did you mean "ours"'):
        load(SMALL + "cases: {ours: {}}", **{"cases.Ours.growth.load_rate": "2%"})


def test_a_newer_format_says_so_and_nothing_else():
    assert problems("format: 2\nwhatever: 1") == [
        "study.yaml:1  format 2 is newer than this tnep, which reads format 1. Upgrade tnep to open it."
    ]


def test_ids_stay_as_they_were_written():
    names = ["NO", "010", "10", "1.10", "1e3", "true", "2024-01-01x"]
    text = f"format: 1\nnetwork: {{buses: [{', '.join(f'{{id: {name}}}' for name in names)}]}}"
    scenario = load(text)
    assert [bus.id for bus in scenario.cases["base"].network.buses] == names
    assert load(scenario_text(scenario)).cases == scenario.cases


def test_mappings_merge_lists_replace_and_null_removes():
    cases = load(
        SMALL
        + """
constraints: {max_loading: 0.9, budget_m: 7}
algorithm: {name: ga, seed: 5, certify: true}
plan: [{from: B, to: A}]
cases:
  same:
  other: {constraints: {budget_m: null, n_minus_1: true}, plan: null, algorithm: {name: milp}}
"""
    ).cases
    assert (cases["same"].plan[0].id, cases["other"].plan) == ("A-B", None)
    assert cases["other"].constraints.model_dump(exclude_defaults=True) == {"max_loading": 0.9, "n_minus_1": True}
    assert (cases["other"].algorithm.name, cases["other"].algorithm.seed) == ("milp", 5)


def test_a_sweep_multiplies_the_cases_in_order_and_set_wins_over_both():
    text = (
        SMALL
        + "cases: {a: {algorithm: {seed: 4}}, b: {}}\nsweep: {constraints.budget_m: [20, 2.5], growth.load_rate: [1%]}"
    )
    assert list(load(text).cases) == [f"{case},budget_m={budget},load_rate=1%" for case in "ab" for budget in (20, 2.5)]
    cases = load(text, **{"algorithm.seed": "9", "constraints.budget_m": 3}).cases
    assert [(case.algorithm.seed, case.constraints.budget_m) for case in cases.values()] == [(9, 3)] * 2


def test_cases_are_discounted_to_the_earliest_stage_of_any():
    cases = load(
        SMALL + "costs: {discount_rate: 5%}\ncases: {late: {growth: {stages: [6]}}, early: {growth: {stages: [2, 6]}}}"
    ).cases
    assert [case.costs.present_value_year for case in cases.values()] == [2, 2]


def test_repeated_corridors_are_numbered_and_must_then_be_named_by_id():
    study = triangle()
    study["network"]["candidates"] *= 2
    assert [row.id for row in case_of(study).network.candidates] == ["A-B", "A-C", "A-B#2", "A-C#2"]
    with pytest.raises(InputError, match="Name one by its id"):
        case_of(study, plan=[{"from": "B", "to": "A"}])


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("buses: [", "buses: [{id: Z, load_mw: 1}, ", "from any generator to the load at bus Z"),
        ("p_mw: 90", "p_mw: 9", "is far from load"),
        ("p_mw: 90, p_max_mw: 200", "p_mw: 75, p_max_mw: 80", "10.0 MW short of the load in year 0"),
        ("x_pu: 0.1", "x_pu: 38", "looks like ohms"),
        ("cost_m: 5", "cost_m: 5000000", "looks like units, not millions"),
        ("x_pu: 0.1", "x_pu: 0.1, length_km: 50000", "looks like metres"),
        ("rating_mva: 50}", "rating_mva: 0}", "no line has a rating"),
        ("x_pu: 0.1", "x_pu: -0.1", "is negative. That suits series"),
        ("format: 1", "format: 1\ngrowth: {horizon_year: 5, stages: [2]}", "not at the horizon"),
        ("format: 1", "format: 1\nevaluator: dc_opf\nobjectives: investment + production", "under-builds"),
        (
            "format: 1",
            "format: 1\nevaluator: dc_opf\nobjectives: investment + outage\ncosts: {curtailment_per_mwh: 1}",
            "idle circuits",
        ),
        ("format: 1", "format: 1\nac_check: true", "add load_mvar for bus B and q_min_mvar"),
    ],
)
def test_what_is_legal_but_doubtful_gets_a_warning(old, new, warning):
    assert not load(SMALL).warnings
    assert any(warning in finding.message for finding in load(SMALL.replace(old, new)).warnings)


def test_a_line_whose_voltage_neither_end_has_gets_a_warning():
    text = SMALL.replace("load_mw:", "voltages_kv: 230, load_mw:").replace(
        "rating_mva: 50}", "rating_mva: 50, voltage_kv: 400}"
    )
    assert "neither end of A-B" in load(text).warnings[0].message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_the_scenario_reads_the_same_in_any_encoding_and_with_any_line_ends(tmp_path, encoding):
    text = SMALL + "title: Réseau Süd\n"
    (tmp_path / "study.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    scenario = tnep_engine.check(tmp_path / "study.yaml")
    assert (scenario.heading.title, scenario.cases) == ("Réseau Süd", load(text).cases)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.parent.name)
def test_every_example_fits_the_schema_and_survives_being_resolved(path):
    scenario, schema = tnep_engine.check(path), tnep_engine.schema()
    jsonschema.validate(YAML(typ="safe").load(path), schema)
    files = {name: profiles_csv(profiles) for name, profiles in profile_files(scenario).items()}
    again = parse_scenario(scenario_text(scenario), ROOT / "study.yaml", read=files.__getitem__)
    assert not scenario.warnings
    assert (again.heading, again.cases) == (scenario.heading, scenario.cases)
    assert list(map(case_digest, again.cases.values())) == list(map(case_digest, scenario.cases.values()))


def test_the_schema_refuses_an_unknown_key():
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"format": 1, **triangle(), "growht": {}}, tnep_engine.schema())


@settings(max_examples=60)
@given(strategies.text(min_size=1))
def test_any_title_is_refused_or_survives_being_resolved(title):
    try:
        scenario = load(SMALL + f"title: {json.dumps(title, ensure_ascii=False)}")
    except InputError as error:
        assert error.findings[0].place.line
    else:
        assert load(scenario_text(scenario)).heading == scenario.heading


def test_a_file_beyond_the_size_limit_is_refused_without_being_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(300_000_000)
    with pytest.raises(InputError, match="larger than the limit of 200 MB"):
        tnep_engine.check(write(tmp_path / "study.yaml", {"network": {"buses": "huge.csv"}}))
