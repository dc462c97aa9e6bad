"""`tnep export`: one case of an archive as a file for other tools."""

import codecs
import io
import logging
import os
import zipfile
from collections.abc import Iterable
from pathlib import Path

from tnep_engine.archive.merge import in_future
from tnep_engine.archive.model import Archive, CaseResult
from tnep_engine.archive.transaction import changing
from tnep_engine.errors import Place, did_you_mean, refusal, some
from tnep_engine.exchange.matpower_text import m_file, mat_file
from tnep_engine.exchange.to_geojson import geojson, what_has_no_place
from tnep_engine.exchange.to_hours import FIRST_COLUMNS, hourly_table
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS, Case

_MARK = "Exported by tnep."
_MAT_TEXT = 116  # a .mat file starts with so many bytes of free text


def write_export(archive: Archive, result: CaseResult, target: Path, year: int | None, future: str | None) -> None:
    if future is not None or (result.futures and target.suffix.lower() != ".xlsx"):
        archive = in_future(archive, result, _future_of(result, future))
        result = archive.results.cases[0]
    with changing(target):
        foreign = target.exists() and not _is_export(target)
    if foreign:
        raise refusal(Place(str(target)), "tnep did not export this, and will not overwrite it. Choose another name.")
    parts, draft = _parts(archive, result, target, year), target.with_name(f".{target.name}.{os.getpid()}")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
        with changing(target):
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _future_of(result: CaseResult, name: str | None) -> str:
    names, place = [future.name for future in result.futures], Place("--future")
    if not names:
        raise refusal(place, f"the case {result.name} has no futures. Drop --future.")
    if name is None and len(names) > 1:
        raise refusal(place, f"this file holds one future, and the case has {some(names, 12)}. Name one with --future.")
    if name is not None and name not in names:
        raise refusal(
            place, f'there is no future "{name}".{did_you_mean(name, names)} The futures are {some(names, 12)}.'
        )
    return name or names[0]


def _is_export(path: Path) -> bool:
    if path.suffix.lower() == ".csv" and path.is_file():
        with path.open("rb") as file:
            return file.read(200).removeprefix(codecs.BOM_UTF8).startswith(",".join(FIRST_COLUMNS).encode())
    if not zipfile.is_zipfile(path):
        return path.is_file() and (not path.stat().st_size or _MARK.encode() in path.read_bytes()[:1000])
    with zipfile.ZipFile(path) as book:
        return _MARK.encode() in book.comment


def _parts(archive: Archive, result: CaseResult, target: Path, year: int | None) -> Iterable[bytes]:
    if target.suffix.lower() != ".csv":
        return [_content(archive, result, target, year)]
    case = archive.scenario.cases[result.name]
    return hourly_table(case, result, _year_within(case, year))


def _year_within(case: Case, year: int | None) -> int:
    first, last = case.growth.base_year, case.growth.horizon + ADEQUACY_CAP_YEARS
    year = case.growth.horizon if year is None else year
    if not first <= year <= last:
        raise refusal(Place("--year"), f"{year} is outside this study. Give a year from {first} to {last}.")
    return year


def _content(archive: Archive, result: CaseResult, target: Path, year: int | None) -> bytes:
    case, kind = archive.scenario.cases[result.name], target.suffix.lower()
    if kind in (".m", ".mat", ".raw"):
        return _network(archive, result, target, _year_within(case, year))
    if kind not in (".xlsx", ".geojson"):
        raise refusal(
            Place(str(target)),
            "the ending chooses the format. Use .m, .mat or .raw for the network, .geojson for a map, "
            ".xlsx for the tables, or .csv for flows, prices and dispatch hour by hour.",
        )
    if year is not None:
        raise refusal(Place("--year"), "this file holds the stored tables, whose flows are the horizon's. Drop --year.")
    if kind == ".geojson":
        content = geojson(case, result, _MARK)
        _warn(what_has_no_place(case))
        return content
    from tnep_engine.exchange.to_workbook import workbook

    return _with_comment(workbook(archive, result))


def _network(archive: Archive, result: CaseResult, target: Path, year: int) -> bytes:
    from tnep_engine.exchange.to_matpower import expanded_network
    from tnep_engine.exchange.to_psse import raw_file, what_raw_lacks

    case, kind = archive.scenario.cases[result.name], target.suffix.lower()
    network, base_mva = expanded_network(case, result, year), case.network.base_mva
    about = f"{archive.scenario.heading.title}: case {result.name} ({result.status}), year {year}."
    if kind == ".raw":
        _warn([*network.fixed, *what_raw_lacks(network)])
        return raw_file(network, base_mva, (f"{_MARK} Year {year}.", about))
    _warn(losses := [*network.fixed, *network.losses])
    if kind == ".mat":
        data = mat_file(base_mva, network.tables, network.texts)
        return f"MATLAB 5.0 MAT-file. {_MARK}".encode().ljust(_MAT_TEXT) + data[_MAT_TEXT:]
    return m_file(target.stem, [_MARK, about, *network.notes, *losses], base_mva, network.tables, network.texts)


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        logging.getLogger("tnep_engine").warning("%s", note)


def _with_comment(book: bytes) -> bytes:
    """A spreadsheet drops the zip's comment when it saves, so a workbook that the user has edited counts as theirs."""
    stream = io.BytesIO(book)
    with zipfile.ZipFile(stream, "a") as packed:
        packed.comment = _MARK.encode()
    return stream.getvalue()
