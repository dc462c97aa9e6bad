"""Merged cells, and error cells however the XML spells them."""

import re
import zipfile

import openpyxl
import pytest

from tests.scenario.test_tables import read
from tnep_engine import InputError


def save(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)


def respell(path, change):
    with zipfile.ZipFile(path) as packed:
        parts = {name: packed.read(name) for name in packed.namelist()}
    with zipfile.ZipFile(path, "w") as packed:
        for name, data in parts.items():
            packed.writestr(name, change(data.decode()) if "worksheets/" in name else data)


SPELLINGS = {
    "plain": lambda xml: xml,
    "prefixed": lambda xml: re.sub(r"<(/?)(?=[a-z])", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "type first": lambda xml: re.sub(r'<c (r="\w+") (t="\w+")', r"<c \2 \1", xml),
    "single quotes": lambda xml: xml.replace('"', "'"),
    "no places": lambda xml: re.sub(r' r="\w+"', "", xml),
    "spaced": lambda xml: xml.replace("<c ", "<c\n\t").replace("><v", ">\n<v"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("row", "words"), [([2, "#REF!"], 'load_mw is "#REF!"'), (["#N/A", 5], 'id is "#N/A"')])
def test_an_error_cell_is_found_however_it_is_spelled(tmp_path, spelling, row, words):
    save(tmp_path / "grid.xlsx", [["id", "load_mw"], [1, 5], row])
    respell(tmp_path / "grid.xlsx", SPELLINGS[spelling])
    with pytest.raises(InputError, match=f"grid.xlsx#Sheet:3  {words}"):
        read(tmp_path, None, source="grid.xlsx")


@pytest.mark.parametrize("spelling", ["plain", "prefixed"])
def test_a_merged_cell_holds_for_all_the_rows_that_it_covers(tmp_path, spelling):
    rows = [["Loads"], ["id", "load_mw", "load_rate"], [None, "MW"], [1, 5, 0.04], [2, 6], [3, 7]]
    save(tmp_path / "grid.xlsx", rows, ["A1:C1", "A2:A3", "C2:C3", "C4:C5"])
    respell(tmp_path / "grid.xlsx", SPELLINGS[spelling])
    assert read(tmp_path, None, source="grid.xlsx")[0] == [("1", 5, 0.04), ("2", 6, 0.04), ("3", 7, None)]


def test_a_merged_cell_holds_for_its_columns_and_cells_merged_for_room_count_once(tmp_path):
    rows = [["id", None, "load_mw", "load_rate"], [1, None, 5], [], [2, None, 0.5]]
    save(tmp_path / "grid.xlsx", rows, ["A1:B1", "A2:B3", "C2:C3", "A4:B4", "C4:D4"])
    assert read(tmp_path, None, source="grid.xlsx")[0] == [("1", 5, None), ("2", 0.5, 0.5)]


def test_an_accent_that_is_stored_apart_from_its_letter_names_the_same_bus(tmp_path):
    save(tmp_path / "grid.xlsx", [["id", "load_mw"], [1, 5], ["Su\u0308d", 5]])
    assert read(tmp_path, None, source="grid.xlsx")[0][1][0] == "S\u00fcd"


def save_ods(path, rate_cells):
    def text(words):
        return f'<table:table-cell office:value-type="string"><text:p>{words}</text:p></table:table-cell>'

    rows = [text("id") + text("load_mw") + text("load_rate")]
    rows += [text(number) + text(5) + cell for number, cell in enumerate(rate_cells, 1)]
    spaces = (
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    body = f'<office:spreadsheet><table:table table:name="Buses">{table}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(path, "w") as packed:
        packed.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        packed.writestr("META-INF/manifest.xml", "<manifest/>")
        packed.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body>{body}</office:body></office:document-content>",
        )


def test_ods_has_merged_cells_and_errors_too(tmp_path):
    merged = '<table:table-cell table:number-rows-spanned="2" office:value-type="float" office:value="0.04"/>'
    save_ods(tmp_path / "grid.ods", [merged, "<table:covered-table-cell/>"])
    assert read(tmp_path, None, source="grid.ods")[0] == [("1", 5, 0.04), ("2", 5, 0.04)]
    error = '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="">'
    save_ods(tmp_path / "grid.ods", [error + "<text:p>#DIV/0!</text:p></table:table-cell>"])
    with pytest.raises(InputError, match='load_rate is "#DIV/0!"'):
        read(tmp_path, None, source="grid.ods")


def test_a_tall_record_with_a_remark_counts_once_and_a_note_across_the_table_is_no_row(tmp_path):
    rows = [["id", "load_mw", "Remarks"], [1, 5, "old"], [None, None, "to be checked"], ["Source: TSO"]]
    save(tmp_path / "grid.xlsx", rows, ["A2:A3", "B2:B3", "A4:C4"])
    found, warnings = read(tmp_path, None, source="grid.xlsx")
    assert (found, "taken for a heading or a note" in warnings[-1]) == ([("1", 5, None)], True)
