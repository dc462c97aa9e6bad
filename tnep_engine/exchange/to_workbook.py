"""The result tables of one case as a workbook."""

import datetime
import io

import xlsxwriter

from tnep_engine.archive.model import Archive, CaseResult
from tnep_engine.archive.tables import Table, case_tables


def workbook(archive: Archive, result: CaseResult) -> bytes:
    heading, case = archive.scenario.heading, archive.scenario.cases[result.name]
    summary: Table = [["figure", "value"], ["title", heading.title], ["case", result.name], ["status", result.status]]
    summary += [["currency", heading.currency], ["bound_m", result.bound]]
    summary += [[f"{term}_m", value] for term, value in result.terms.items()]
    summary += [[key, value] for key, value in result.metrics.model_dump().items() if value is not None]
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"title": heading.title, "created": datetime.datetime(2000, 1, 1)})
        bold, text = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "@"})
        for name, table in {"summary": summary, **case_tables(result, case)}.items():
            sheet = book.add_worksheet(name)
            for row, values in enumerate(table):
                for column, value in enumerate(values):
                    if isinstance(value, str):  # never `write`, which would make formulas and links of it
                        sheet.write_string(row, column, value, text if row else bold)
                    elif value is not None:
                        sheet.write(row, column, value)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return stream.getvalue()
