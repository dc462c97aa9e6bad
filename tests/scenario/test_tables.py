import datetime

import openpyxl
import pytest

import tnep_engine
from tests.studies import triangle, write
from tnep_engine import InputError

EXPECTED = [("1", 1234.5, 0.08), ("NA", 0.25, None), ("010", -3, None), ("Göygöl", 20, None)]
CLEAN = "id,load_mw,load_rate\n1,1234.5,0.08\nNA,0.25,\n010,-3,\nGöygöl,20,\n"


def read(folder, content, name="buses.csv", source=None):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    network = {"buses": source or name, "generators": [{"bus": 1, "p_mw": 1250}]}
    scenario = tnep_engine.check(write(folder / "study.yaml", {"network": network}, plan=[]))
    found = [(bus.id, bus.load_mw, bus.load_rate) for bus in scenario.cases["base"].network.buses]
    return found, [str(warning) for warning in scenario.warnings if "candidate" not in warning.message]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        "sep=;\nid;load_mw;load_rate\n1;1.234,5;8 %\nNA;0,25;\n010;-3;\nGöygöl;20;\n",
        "id;load_mw;load_rate\n1;1\u00a0234,5;0,08\nNA;2,5E-01;\n010;\u22123;\nGöygöl;20;\n",
        'id,load_mw,load_rate\n1.0,"1,234.5",8%\nNA,.25,\n010,-3.0,\nGöygöl,+20,\n',
        "Peak loads, 2007\n\n Bus , Load (MW) ,LOAD RATE,,\n 1 , "
        "1234.5 ,0.08,,\n,,,,\nNA,0.25,,,\n\n010,-3,,,\nGöygöl,20,,,\n# end\n",
    ],
)
def test_a_table_as_people_save_it_reads_as_the_clean_one(tmp_path, content):
    assert read(tmp_path, content) == (EXPECTED, [])


@pytest.mark.parametrize(("name", "page"), [("Göygöl", "cp1252"), ("Сумгаит подстанция", "cp1251")])
def test_a_code_page_is_read_and_the_guess_is_named(tmp_path, name, page):
    found, (warning,) = read(tmp_path, CLEAN.replace("Göygöl", name).encode(page))
    assert found[3][0] == name
    assert page in warning


def test_an_extra_column_is_named_since_it_may_be_a_typo(tmp_path):
    warnings = read(tmp_path, CLEAN.replace("load_rate", "lod_rate"))[1]
    assert warnings == ['buses.csv:1  the column "lod_rate" is not used. Did you mean "load_rate"?']


def test_a_line_pasted_twice_gets_a_warning(tmp_path):
    (tmp_path / "lines.csv").write_text("from,to,circuits,x_pu,rating_mva\n" + "A,C,1,0.1,100\n" * 2)
    study = write(tmp_path / "study.yaml", {"network": triangle()["network"] | {"lines": "lines.csv"}})
    assert str(tnep_engine.check(study).warnings[0]).startswith("lines.csv:3  this row repeats line 2")


def test_an_empty_load_is_never_read_as_zero_in_silence(tmp_path):
    assert "load_mw is empty on line 3" in read(tmp_path, CLEAN.replace("0.25", ""))[1][0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id;load_mw\n1;1.234\n2;20\n", 'buses.csv:2  load_mw: "1.234" could mean 1234 or 1.234'),
        ("id;load_mw\n1;1,234\n2;0.5\n3;0,5\n", 'buses.csv:2  load_mw: "1,234" could mean'),
        ("id,load_mw\n1,12,5\n", "buses.csv:2  this row has 3 cells, and the header 2"),
        ("id,load_mw\n1,5\n2-Jan,5\n", 'buses.csv:3  id: "2-Jan" is a date'),
        ("id,load_mw\n1,NaN\n", "buses.csv:2  load_mw is NaN, which means nothing here"),
        ("id,load_mw\n1,5\n1.0,6\n", 'buses.csv:3  the id "1" stands in an earlier row too'),
        ("id,load_kw\n1,5\n", "buses.csv:1  there is no column load_mw"),
        ("id,load_mw,Pd\n1,5,6\n", "both mean load_mw"),
        ('id,load_mw,name\n1,5,"North\n2,6,East\n3,7,West\n', "buses.csv:2  a quote opens here"),
        ("", "no header row was found"),
        (
            "id,load_mw\n1,5\nSüd,1\nKöln,1\nMâcon,1\n".encode() + b"\xff,1",
            "buses.csv:6  a byte here is not valid UTF-8",
        ),
        (b"\x89PNG\x00\x00\x00\x01\xff", "buses.csv"),
        ("id,load_mw\n" + "\n" * 1_000_001, "more than the limit of 1,000,000 rows"),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_what_is_ambiguous_or_broken_is_refused_at_its_cell(tmp_path, content, message):
    with pytest.raises(InputError) as refused:
        read(tmp_path, content)
    assert message in str(refused.value)


def workbook(path, rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Buses")
    for row in [["Loads"], [], ["Bus", "Load MW", "load_rate"], *rows]:
        sheet.append(row)
    book.save(path)


@pytest.mark.parametrize("source", ["grid.xlsx", "grid.xlsx#Buses", {"file": "grid.xlsx", "sheet": "Buses"}])
def test_a_sheet_reads_as_the_clean_table(tmp_path, source):
    workbook(tmp_path / "grid.xlsx", [[1, 1234.5, 0.08], ["NA", 0.25], ["010", "-3"], ["Göygöl", 20]])
    assert read(tmp_path, None, source=source) == (EXPECTED, [])


def test_an_id_that_a_spreadsheet_made_a_date_is_recognised(tmp_path):
    workbook(tmp_path / "grid.xlsx", [[1, 5], [datetime.date(2026, 1, 2), 5]])
    with pytest.raises(InputError, match=r"grid.xlsx#Buses:5  id: .* is a date"):
        read(tmp_path, None, source="grid.xlsx")


@pytest.mark.parametrize(("cell", "named"), [("#REF!", "#REF!"), ("=B4/100", "a formula with no saved result")])
def test_a_cell_with_no_value_never_passes_as_empty(tmp_path, cell, named):
    workbook(tmp_path / "grid.xlsx", [[1, 5, cell]])
    with pytest.raises(InputError, match=f'grid.xlsx#Buses:4  load_rate is "{named}"'):
        read(tmp_path, None, source="grid.xlsx")


def test_a_row_of_totals_does_not_double_the_load(tmp_path):
    found, (warning,) = read(tmp_path, CLEAN + "Total,1251.75,\n")
    assert found == EXPECTED
    assert warning.startswith('buses.csv:6  "Total" is taken for a row of totals')


def test_a_missing_sheet_names_those_that_exist(tmp_path):
    workbook(tmp_path / "grid.xlsx", [])
    with pytest.raises(InputError, match=r'no sheet "Busses"\. Did you mean "Buses"'):
        read(tmp_path, None, source="grid.xlsx#Busses")
