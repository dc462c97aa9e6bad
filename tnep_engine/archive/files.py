"""An archive as named bytes, and back."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tnep_engine.archive import tables
from tnep_engine.archive.model import Archive, Results, as_data
from tnep_engine.errors import Place, refusal
from tnep_engine.scenario.load import parse_scenario, require_known_format
from tnep_engine.scenario.located import dotted
from tnep_engine.scenario.resolved import profile_files, scenario_text
from tnep_engine.scenario.text import decode

SCENARIO, RESULT, RUN, HTML, PDF = "scenario.yaml", "result.json", "run.json", "report.html", "report.pdf"
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # names that Windows reserves


def case_folders(names: Iterable[str]) -> dict[str, str]:
    """A folder name for each case that is safe and distinct on any file system, and leads nowhere else."""
    taken, folders = {SCENARIO, RESULT, RUN, HTML, PDF}, {}
    for name in names:
        stem = re.sub(r"[^\w=,.+\- ]", "_", name).encode()[:100].decode(errors="ignore").strip(". ") or "case"
        folder = stem = f"_{stem}" if _DEVICES.fullmatch(stem) else stem
        number = 1
        while (key := unicodedata.normalize("NFD", folder).casefold()) in taken:
            number += 1
            folder = f"{stem}~{number}"
        taken.add(key)
        folders[name] = folder
    return folders


def archive_files(archive: Archive) -> dict[str, bytes]:
    """Everything but the report and `run.json`."""
    return {
        SCENARIO: scenario_text(archive.scenario).encode(),
        **{name: tables.profiles_csv(profiles) for name, profiles in profile_files(archive.scenario).items()},
        **table_files(archive),
        RESULT: (json_text(as_data(archive.results)) + "\n").encode(),
    }


def table_files(archive: Archive) -> dict[str, bytes]:
    folders = case_folders(archive.by_name)
    return {
        f"{folders[result.name]}/{name}.csv": tables.csv_bytes(table)
        for result in archive.results.cases
        for name, table in tables.case_tables(result, archive.scenario.cases[result.name]).items()
    }


def json_text(value: Any, indent: str = "", key: str = "") -> str:
    """JSON with one table row on each line, so that a small change gives a small diff."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        entries = (
            f"{inner}{json.dumps(name, ensure_ascii=False)}: {json_text(part, inner, name)}"
            for name, part in value.items()
        )
        return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        rows = (
            json_text(row, inner) if key in ("cases", "futures") else _one_line(row, key == "front") for row in value
        )
        return "[\n" + ",\n".join(inner + row for row in rows) + f"\n{indent}]"
    return _one_line(value)


def _one_line(value: Any, tight: bool = False) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":") if tight else None)


def parse_results(data: bytes, name: str) -> Results:
    way_out = "Restore it from git, or run the study into an empty folder."
    try:
        tree = json.loads(decode(data, name, []))
    except (json.JSONDecodeError, RecursionError) as error:
        place = Place(name, getattr(error, "lineno", 0))
        raise refusal(
            place, f"this is not valid JSON: {getattr(error, 'msg', 'it is nested too deeply')}. {way_out}"
        ) from None
    require_known_format(tree.get("format") if isinstance(tree, dict) else None, Place(name))
    try:
        return Results.model_validate(tree)
    except ValidationError as failure:
        first = failure.errors()[0]
        cause = f"{dotted(first['loc']) or 'the file'} {'is missing' if first['type'] == 'missing' else 'is damaged'}"
        raise refusal(Place(name), f"this is not a result of tnep ({cause}). {way_out}") from None


def parse_archive(read: Callable[[str], bytes], folder: Path) -> Archive:
    """`read` gives the content of a file of the archive by its name."""
    results = parse_results(read(RESULT), str(folder / RESULT))
    scenario = parse_scenario(decode(read(SCENARIO), SCENARIO, []), folder / SCENARIO, read=read)
    return Archive(scenario, results)
