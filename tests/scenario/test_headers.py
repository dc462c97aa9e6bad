"""Headers as other people's files have them, and one error for one cause."""

import pytest

import tnep_engine
from tests.scenario.test_tables import CLEAN, EXPECTED, read
from tests.studies import case_of, triangle, write
from tnep_engine import InputError

FOREIGN = "From Bus,To Bus,X,R,Cont Rating\n" + "A,B,0.1,0.01,100\nB,C,0.1,0.01,100\nA,C,0.1,0.01,100\n" * 9


def checked(folder, table, content, source=None, **keys):
    (folder / "table.csv").write_text(content)
    network = triangle()["network"] | {table: source or "table.csv"}
    return tnep_engine.check(write(folder / "study.yaml", {"network": network}, **keys))


def errors(*arguments, **keys):
    with pytest.raises(InputError) as refused:
        checked(*arguments, **keys)
    return [str(finding) for finding in refused.value.findings]


def test_a_header_that_is_not_recognised_gives_one_error_that_lists_it(tmp_path):
    assert errors(tmp_path, "lines", FOREIGN) == [
        'table.csv:1  there is no column x_pu or rating_mva. These were not recognised: "X", "R", "Cont Rating". '
        "Rename them, or name the table as {file: ..., columns: {x_pu: X, rating_mva: Cont Rating}}."
    ]


@pytest.mark.parametrize(
    ("table", "content", "keys", "words"),
    [
        ("lines", "Von;Nach;X\n" + "A;B;1\n" * 9, {}, '"Von", "Nach", "X"'),
        ("candidates", "from,to,max_new,x_pu,rating_mva,Price\n" + "A,B,1,1,9,5\n" * 9, {}, "no column cost_m"),
        ("generators", "bus,Size\n" + "A,99\n" * 9, {"evaluator": "dc_opf"}, "no column p_max_mw. These were not"),
        ("generators", "bus,Output\n" + "A,99\n" * 9, {}, "no column p_mw. These were not"),
        (
            "generators",
            "bus,p_mw\n" + "".join(f"A,{n} MW\n" for n in range(9)) + "A,5\n",
            {},
            "8 more times, on line 3",
        ),
        ("generators", "bus,p_mw\n" + "".join(f"Bus {n},9\n" for n in range(9)), {}, "8 more times"),
    ],
)
def test_one_cause_is_told_once(tmp_path, table, content, keys, words):
    (error,) = errors(tmp_path, table, content, **keys)
    assert words in error


def test_columns_maps_a_files_titles_and_wins_over_the_usual_spellings(tmp_path):
    source = {
        "file": "table.csv",
        "columns": {"x_pu": "x", "rating_mva": "Cont Rating", "emergency_rating_mva": "Cont Rating"},
    }
    scenario = checked(tmp_path, "lines", FOREIGN.replace(",R,", ",x_pu,"), source)
    assert {(row.x_pu, row.rating_mva, row.emergency_rating_mva) for row in scenario.cases["base"].network.lines} == {
        (0.1, 100, 100)
    }
    assert 'the column "x_pu" is not used' in str(scenario.warnings[0])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"x_pu": "Xx"}, '"Xx", which is not in the header. Did you mean "X"?'),
        ({"X": "x_pu"}, "the other way round, as {x_pu: X}"),
        ({"x_pus": "X"}, 'Did you mean "x_pu"?'),
        (["X"], "must give the file's title for each column"),
    ],
)
def test_a_wrong_mapping_says_how_to_mend_it(tmp_path, columns, words):
    (error,) = errors(tmp_path, "lines", FOREIGN, {"file": "table.csv", "columns": columns})
    assert words in error


@pytest.mark.parametrize(("units", "rate"), [(",MW,", "0.08"), ("[-],[MW],[%]", "8"), ("No.,(in MW),% p.a.", "8%")])
def test_a_row_of_units_under_the_header_is_accepted(tmp_path, units, rate):
    assert read(tmp_path, CLEAN.replace("rate\n", f"rate\n{units}\n").replace("0.08", rate)) == (EXPECTED, [])


@pytest.mark.parametrize(
    ("column", "unit", "wanted"),
    [("x_pu", "ohm", "per unit"), ("rating_mva", "kA", "MVA"), ("cost_m", "k€", "millions")],
)
def test_another_unit_is_refused(tmp_path, column, unit, wanted):
    units = {"x_pu": "p.u.", "rating_mva": "MVA", "cost_m": "M$"} | {column: unit}
    content = f"from,to,max_new,{','.join(units)}\n,,,{','.join(units.values())}\nA,B,1,0.1,100,5\n"
    assert errors(tmp_path, "candidates", content) == [
        f'table.csv:2  {column} is in "{unit}" here, and must be in {wanted}. Convert the column.'
    ]


def test_another_unit_in_a_mapped_title_is_refused(tmp_path):
    with pytest.raises(InputError, match='load_mw is in "kW" here'):
        read(tmp_path, "id,Load (kW)\n1,5\n", source={"file": "buses.csv", "columns": {"load_mw": "Load (kW)"}})


def test_shares_under_a_title_in_percent_stay_shares_with_a_warning(tmp_path):
    found, (warning,) = read(tmp_path, CLEAN.replace("load_rate", "Load rate (%)"))
    assert (found, "are read as shares" in warning) == (EXPECTED, True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"growth": {"conditions": [{"name": n, "hours": 1} for n in range(1001)]}},
            "1,001 entries, and the limit is 1,000",
        ),
        ({"objectives": ["investment"] * 9}, "9 entries, and the limit is 8"),
        ({"generators": [{"bus": "A", "cost_points": [[1, 2, 3]]}]}, "3 entries, and the limit is 2"),
        ({"generators": [{"bus": "A", "cost_points": [[1]]}]}, "a point with too few numbers"),
        ({"generators": [{"bus": "A", "cost_points": "0 0 5"}]}, "3 numbers, and each point needs 2"),
        ({"generators": [{"bus": "A", "id": "x" * 201}]}, "longer than the limit of 200 characters"),
    ],
)
def test_no_message_is_pydantics_own(keys, words):
    study = triangle()
    (study["network"] if "generators" in keys else study).update(keys)
    with pytest.raises(InputError, match=words):
        case_of(study)


@pytest.mark.parametrize("title", ["Growth %", "Growth (% per year)", "Growth (annual %)"])
def test_a_mapped_title_in_percent_is_read_in_percent(tmp_path, title):
    source = {"file": "buses.csv", "columns": {"load_rate": title}}
    assert read(tmp_path, f"id,load_mw,{title}\n1,1250,0.8\n", source=source) == ([("1", 1250, 0.008)], [])


@pytest.mark.parametrize(
    "title", ["Cost ($000)", "Cost (TEUR)", "Cost (USD '000)", "Cost kEUR", "cost_usd", "Cost €bn"]
)
def test_a_mapped_cost_that_is_not_in_millions_is_refused(tmp_path, title):
    content = f"from,to,max_new,x_pu,Rate A,{title}\nA,B,1,0.1,100,5\n"
    source = {"file": "table.csv", "columns": {"cost_m": title, "rating_mva": "Rate A"}}
    (error,) = errors(tmp_path, "candidates", content, source)
    assert "must be in millions" in error
