"""The need: what overloads or goes unserved, and from which year, if nothing is built."""

from collections.abc import Sequence
from dataclasses import dataclass

from tnep_engine.archive.model import Breach, YearState
from tnep_engine.archive.wording import number, percent
from tnep_engine.report.charts.over_time import bar_chart, loading_chart
from tnep_engine.report.parts import Row
from tnep_engine.report.reading import Reading
from tnep_engine.report.tables import TableFigures, thinned

_MOST_BREACHES = 6


@dataclass(frozen=True)
class Need:
    base_load_mw: float
    horizon_load_mw: float
    load_is_level: bool
    most_shed_mw: float  # in the years whose limits are checked
    fails_in_some_year: bool
    breaches: Sequence[Breach]
    has_more_breaches: bool
    # The rest is none for a study of one year.
    first_year: int | None
    first_overload: YearState | None
    first_shedding: YearState | None
    first_insecure: YearState | None
    loading_chart: str | None
    shedding_chart: str | None
    by_year: TableFigures | None


def figures(reading: Reading) -> Need:
    need, case = reading.result.need, reading.case
    years = [state for state in need.years if state.year <= reading.horizon]
    course = years if len(years) > 1 else []
    base_load_mw, horizon_load_mw = case.peak_load_mw(case.growth.base_year), case.peak_load_mw(reading.horizon)
    checked = [state for state in years if state.year in case.growth.checked_years]
    loading = _loading_chart(reading, course)
    return Need(
        base_load_mw=base_load_mw,
        horizon_load_mw=horizon_load_mw,
        load_is_level=round(base_load_mw) == round(horizon_load_mw),
        most_shed_mw=max((state.shed_mw or 0 for state in checked), default=0),
        fails_in_some_year=any(state.overloads or state.shed_mw or state.failed_outages for state in years),
        breaches=need.breaches[:_MOST_BREACHES],
        has_more_breaches=len(need.breaches) > _MOST_BREACHES,
        first_year=course[0].year if course else None,
        first_overload=next((state for state in course if state.overloads), None),
        first_shedding=next((state for state in course if state.shed_mw), None),
        first_insecure=next((state for state in course if state.failed_outages), None),
        loading_chart=loading,
        shedding_chart=None if loading else _shedding_chart(course),
        by_year=_by_year(reading, course),
    )


def _loading_chart(reading: Reading, years: list[YearState]) -> str | None:
    """Redispatch keeps the loading at its limit, so it tells something only under a fixed schedule."""
    if reading.redispatches or not any(state.max_loading for state in years):
        return None
    if not (reading.result.need.feasible or any(state.overloads for state in years)):
        return None
    series = {"Nothing built": {state.year: state.max_loading or 0 for state in years}}
    last = years[-1]
    note = (last.year, f"Circuit {last.circuit}") if last.circuit else None
    return loading_chart(series, reading.case.constraints.max_loading, None, note)


def _shedding_chart(years: list[YearState]) -> str | None:
    shed_mw = {state.year: state.shed_mw or 0 for state in years}
    return bar_chart(shed_mw, "Unserved load (MW)") if any(shed_mw.values()) else None


def _by_year(reading: Reading, years: list[YearState]) -> TableFigures | None:
    if not any(state.overloads or state.failed_outages for state in years):
        return None
    header = [
        "<Year",
        "Peak load (MW)",
        "Highest loading",
        "<On circuit",
        "<Condition",
        "Overloaded lines",
        "Unserved (MW)",
        "Outages not survived",
    ]
    return TableFigures(header, [_row(reading, state) for state in thinned(years)])


def _row(reading: Reading, state: YearState) -> Row:
    return Row(
        [
            str(state.year),
            number(reading.case.peak_load_mw(state.year), 0),
            percent(state.max_loading),
            state.circuit or "",
            state.condition or "",
            "–" if state.overloads is None else str(state.overloads),
            number(state.shed_mw or None),
            "–" if state.failed_outages is None else str(state.failed_outages),
        ]
    )
