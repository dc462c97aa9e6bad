"""Whether the rows of a profile file follow one another, and how long each is."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tnep_engine.errors import Finding, Place, refusal
from tnep_engine.scenario.readers.stamps import DAY_MINUTES, Minutes, Times

_HOUR = 60
_SUNDAY = 3  # days after 1 January 1970
_CLOCKS_CHANGE_IN = (3, 4, 9, 10, 11)  # months, in either hemisphere
_CLOCKS_CHANGE_BY = 4 * _HOUR
_DAYS_BETWEEN_CHANGES = 100


class Steps(NamedTuple):
    times: Times
    step_minutes: int


def likeliest(readings: Sequence[Times]) -> Steps:
    """Of day first and month first, the reading with fewest breaks."""

    def breaks(steps: Steps) -> tuple[int, int]:
        lengths = np.diff(_steady(steps.times))
        return int((lengths != steps.step_minutes).sum()), steps.step_minutes

    return min((Steps(times, _usual_step(times)) for times in readings), key=breaks)


def require_regular(steps: Steps, places: Callable[[int], Place], warnings: list[Finding]) -> None:
    """Only summer time, and a leap day that was left out, may break the run."""
    times, step = steps
    lengths = np.diff(_steady(times))
    changed_on, doubled = -np.inf, 0  # the day on which the clocks last changed
    first_change = None
    for row in (np.flatnonzero(lengths != step) + 1).tolist():
        due, length = int(times.minutes[row - 1]) + step, int(lengths[row - 1])
        may_change = times.is_dated and times.offsets is None and step <= _HOUR and _clocks_may_change(due, length)
        is_new = due // DAY_MINUTES - changed_on > _DAYS_BETWEEN_CHANGES
        if length == step + DAY_MINUTES and _name(due)[5:10] == "02-29":
            warnings.append(Finding(places(row), "29 February is left out. The year is taken as it stands."))
        elif may_change and is_new and length in (step + _HOUR, step - _HOUR, 0):
            changed_on, first_change = due // DAY_MINUTES, first_change or row
            doubled = step if length == 0 else _HOUR
        elif may_change and length == 0 and doubled < _HOUR:  # a sorted file has each quarter of that hour twice
            doubled += step
        else:
            raise refusal(places(row), _break_words(times, row, step, length))
    if first_change:
        message = "an hour is missing or doubled here, which is taken for summer time. Each row counts for one step."
        warnings.append(Finding(places(first_change), message))


def _steady(times: Times) -> Minutes:
    return times.minutes if times.offsets is None else times.minutes - times.offsets


def _usual_step(times: Times) -> int:
    lengths = np.diff(_steady(times))
    sizes, counts = np.unique(lengths[lengths > 0], return_counts=True)
    return int(sizes[counts.argmax()]) if len(sizes) else _HOUR


def _clocks_may_change(due: int, length: int) -> bool:
    """Early on a Sunday of spring or autumn. Where hours are numbered, that day lacks its last or has a 25th."""
    day, minute = divmod(due, DAY_MINUTES)
    weekday = (day - _SUNDAY) % 7
    at_night = weekday == 0 and (minute <= _CLOCKS_CHANGE_BY or (minute == DAY_MINUTES - _HOUR and length > 0))
    after_25_hours = weekday == 1 and minute == _HOUR and length <= 0
    return (at_night or after_25_hours) and int(_name(due)[5:7]) in _CLOCKS_CHANGE_IN


def _name(minute: int) -> str:
    return str(np.datetime64(minute, "m")).replace("T", " ")


def _break_words(times: Times, row: int, step: int, length: int) -> str:
    before, here = (_name(int(minute)) for minute in times.minutes[row - 1 : row + 1])
    goes = f"the time goes from {before} to {here}" if times.is_dated else "the time does not follow the row above"
    if length == 0:
        return "this row has the same time as the one above. Remove one of the two."
    if length < 0:
        return f"{goes}. Sort the rows by time."
    cause = "so there is a gap. Fill it" if length > step else "so the steps are unequal. Make them equal"
    return (
        f"{goes}, and the other steps are {step} minutes, {cause}, or say in a column hours what each row counts for."
    )
