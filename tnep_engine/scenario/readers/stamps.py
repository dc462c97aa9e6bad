"""The time columns of a profile file, in any of their usual spellings, as the minute at which each step starts."""

import datetime
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tnep_engine.errors import InputError, Place, refusal

DAY_MINUTES = 1440
Minutes = NDArray[np.int64]  # since 1970

_STAMP_TITLES = (
    "time datetime timestamp date snapshot snapshots utc utctimestamp timeutc localtime timelocal dateandtime"
)
_TITLES = dict.fromkeys(_STAMP_TITLES.split(), "time") | {"date": "date", "hourofday": "hour", "hourending": "hour"}
_TITLES |= {part: part for part in ("year", "month", "day", "hour", "minute", "period")} | {"step": "period"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?)?\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
_STAMP = re.compile(rf"(\d{{1,4}}[-/. ](?:\d\d?|[a-z]{{3,9}})[-/. ]\d{{1,4}}|\d{{8}})(?:[ t,_]+{_CLOCK})?")
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()
_SPREADSHEET_DAYS = 10_000, 100_000  # a number between these is a date from 1927 to 2173
_UNIX_SECONDS = 1e8
_SOME_YEAR, _SOME_LEAP_YEAR = 2001, 2004


class Times(NamedTuple):
    minutes: Minutes  # by the clock as written
    offsets: Minutes | None = None  # from UTC, where the stamps give them
    is_dated: bool = True  # otherwise only the differences mean anything


def time_part(title: str) -> str | None:
    """What a squeezed title stands for, if it is that of a time column."""
    return _TITLES.get(title)


def readings(columns: Mapping[str, Sequence[Any]], places: Callable[[int], Place]) -> list[Times]:
    """One reading, or two where the dates could have either the day or the month first."""
    if "date" in columns and "time" in columns:
        joined = [f"{_text(date).split()[0]} {_clock_text(time)}" for date, time in _pairs(columns, places)]
        return _from_stamps(joined, places)
    stamps = columns.get("time", columns.get("date"))
    if stamps is not None:
        found = _from_stamps(stamps, places)
        if any((times.minutes % DAY_MINUTES).any() or not times.is_dated for times in found):
            return found
    elif "month" in columns and "day" in columns:
        found = [_from_days(columns, places)]
    else:
        return [_counted(_whole(columns[part], part, places)) for part in ("hour", "period") if part in columns][:1]
    return [times._replace(minutes=times.minutes + _within_day(columns, places)) for times in found]


def _pairs(columns: Mapping[str, Sequence[Any]], places: Callable[[int], Place]) -> Iterator[tuple[Any, Any]]:
    for row, (date, time) in enumerate(zip(columns["date"], columns["time"], strict=True)):
        if not _text(date) or time == "":
            raise _unreadable("", places(row))
        yield date, time


def _text(cell: Any) -> str:
    return str(cell).strip().lower()


def _clock_text(cell: Any) -> str:
    """A spreadsheet holds a time of day as a share of the day, and a whole number is an hour."""
    if isinstance(cell, datetime.timedelta):
        cell = cell / datetime.timedelta(days=1) if cell.days < 1 else 24
    if isinstance(cell, float):
        minutes = round(cell * DAY_MINUTES) if cell < 1 else round(cell * 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return _text(cell)


def _from_stamps(cells: Sequence[Any], places: Callable[[int], Place]) -> list[Times]:
    if _number(cells[0]) is not None and not _STAMP.fullmatch(_text(cells[0])):
        return [_from_numbers(cells, places)]
    dates, clock, offsets = [], np.zeros(len(cells), np.int64), np.zeros(len(cells), np.int64)
    zoned = 0
    for row, cell in enumerate(cells):
        if not (found := _STAMP.fullmatch(_text(cell))):
            raise _unreadable(cell, places(row))
        date, hour, minute, second, half, zone = found.groups()
        hour = int(hour or 0)
        if hour > (12 if half else 24) or int(minute or 0) > 59:
            raise _unreadable(cell, places(row))
        if half:
            hour = hour % 12 + (12 if half == "p" else 0)
        dates.append(date)
        clock[row] = 60 * hour + int(minute or 0) + round(int(second or 0) / 60)
        if zone:
            zoned += 1
            if zone[0] in "+-":
                size = 60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0)
                offsets[row] = size if zone[0] == "+" else -size
    possible, first_bad = [], 0
    for day_first in (True, False):
        days = {date: _day(date, day_first) for date in dict.fromkeys(dates)}
        if bad := [date for date, day in days.items() if day is None]:
            first_bad = max(first_bad, dates.index(bad[0]))
        else:
            minutes = DAY_MINUTES * np.array([days[date] for date in dates]) + clock
            possible.append(Times(minutes, offsets if zoned == len(cells) else None))
    if not possible:
        raise _unreadable(cells[first_bad], places(first_bad))
    return possible


def _day(date: str, day_first: bool) -> int | None:
    parts = re.split(r"[-/. ]", date) if not date.isdigit() else [date[:4], date[4:6], date[6:]]
    if len(parts[0]) == 4:
        year, month, day = parts
    elif day_first or parts[1].isalpha():
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        full_year = int(year) if len(year) > 2 else datetime.datetime.strptime(year, "%y").year
        month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return datetime.date(full_year, month_number, int(day)).toordinal() - _EPOCH
    except ValueError:
        return None


def _from_numbers(cells: Sequence[Any], places: Callable[[int], Place]) -> Times:
    """A spreadsheet's days since 1900, seconds since 1970, or else a count of hours."""
    numbers = [_number(cell) for cell in cells]
    if None in numbers:
        raise _unreadable(cells[numbers.index(None)], places(numbers.index(None)))
    values = np.array(numbers, float)
    if values[0] >= _UNIX_SECONDS:
        return Times((values / 60).round().astype(np.int64))
    if _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1]:
        minutes = (values + _SPREADSHEET_EPOCH - _EPOCH) * DAY_MINUTES
        # A CSV file may keep only a few decimals of the day, so a time near a quarter hour is that quarter.
        quarters = 15 * (minutes / 15).round()
        return Times((quarters if np.abs(quarters - minutes).max() < 1 else minutes.round()).astype(np.int64))
    return Times((60 * values).round().astype(np.int64), is_dated=False)


def _counted(numbers: Minutes) -> Times:
    """Hours of the year, or of one day after another."""
    days = np.concatenate([[0], np.cumsum(np.diff(numbers) < 0)])
    return Times(60 * (numbers + days * (np.ptp(numbers) + 1)), is_dated=False)


def _from_days(columns: Mapping[str, Sequence[Any]], places: Callable[[int], Place]) -> Times:
    names = {name: number for number, name in enumerate(_MONTHS, 1)}
    months = _whole([names.get(_text(cell)[:3], cell) for cell in columns["month"]], "month", places)
    days = _whole(columns["day"], "day", places)
    if "year" in columns:
        years = _whole(columns["year"], "year", places)
    else:
        years = np.full(len(days), _SOME_LEAP_YEAR if ((months == 2) & (days == 29)).any() else _SOME_YEAR)
    dates = list(zip(years.tolist(), months.tolist(), days.tolist(), strict=True))
    numbers = {date: _day("{:04}-{}-{}".format(*date), True) for date in dict.fromkeys(dates)}
    for date, number in numbers.items():
        if number is None:
            message = f"month {date[1]} of {date[0]} has no day {date[2]}. Check the columns year, month and day."
            raise refusal(places(dates.index(date)), message)
    return Times(DAY_MINUTES * np.array([numbers[date] for date in dates]), is_dated="year" in columns)


def _within_day(columns: Mapping[str, Sequence[Any]], places: Callable[[int], Place]) -> Minutes | int:
    """Hours and periods count from 0 if any is 0, and otherwise from 1."""
    minutes = _whole(columns["minute"], "minute", places) if "minute" in columns else 0
    if "hour" in columns:
        if ":" in _text(columns["hour"][0]):
            return _from_stamps([f"1970-01-01 {cell}" for cell in columns["hour"]], places)[0].minutes
        hours = _whole(columns["hour"], "hour", places)
        return 60 * (hours - 1 if hours.min() > 0 and hours.max() >= 24 else hours) + minutes
    if "period" in columns:
        periods = _whole(columns["period"], "period", places)
        periods = periods - min(periods.min(), 1)
        per_day = next((count for count in (24, 48, 96, 288) if periods.max() < count * 25 / 24), DAY_MINUTES)
        return periods * (DAY_MINUTES // per_day)
    return minutes


def _whole(cells: Sequence[Any], part: str, places: Callable[[int], Place]) -> Minutes:
    numbers = {cell: _number(cell) for cell in dict.fromkeys(cells)}
    for cell, number in numbers.items():
        if number is None or not number.is_integer() or number < 0:
            raise refusal(places(cells.index(cell)), f'{part} is "{cell}", which is no whole number. Give one.')
    return np.array([numbers[cell] for cell in cells], np.int64)


def _number(cell: Any) -> float | None:
    try:
        number = float(_text(cell).replace(",", "."))
    except ValueError:
        return None
    return number if abs(number) < 1e12 else None


def _unreadable(cell: Any, place: Place) -> InputError:
    cause = f'"{cell}" is not a time that can be read' if _text(cell) else "the time is empty"
    return refusal(place, f"{cause}. Write it as 2030-07-31 18:00.")
