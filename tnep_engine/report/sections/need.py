"""The need: what overloads or goes unserved, and from which year, if nothing is built."""

from collections.abc import Iterator

from tnep_engine.archive.model import YearState
from tnep_engine.archive.wording import megawatts, number, percent, sentence, year_name
from tnep_engine.errors import count
from tnep_engine.report.charts.over_time import bar_chart, loading_chart
from tnep_engine.report.parts import Bullets, Paragraph, Part, Row, table
from tnep_engine.report.reading import Reading


def parts(reading: Reading) -> Iterator[Part]:
    need, case = reading.result.need, reading.case
    years = [state for state in need.years if state.year <= reading.horizon]
    yield Paragraph(" ".join([_load_words(reading), *_first_failures(reading, years)]))
    if need.breaches:
        yield Paragraph(f"If nothing is built{', the gravest violations are these' * (len(need.breaches) > 6)}:")
        yield Bullets([sentence(reading.breach(breach)) for breach in need.breaches[:6]])
    if len(years) < 2:
        return
    sheds, overloads = any(state.shed_mw for state in years), any(state.overloads for state in years)
    if case.evaluator == "dc_flow" and any(state.max_loading for state in years) and (overloads or need.feasible):
        series = {"Nothing built": {state.year: state.max_loading or 0 for state in years}}
        note = (years[-1].year, f"Circuit {years[-1].circuit}") if years[-1].circuit else None
        yield loading_chart(
            "The most loaded circuit, year by year, if nothing is built.",
            series,
            case.constraints.max_loading,
            None,
            note,
        )
    elif sheds:
        yield bar_chart(
            "Load that cannot be served if nothing is built.",
            {s.year: s.shed_mw or 0 for s in years},
            "Unserved load (MW)",
        )
    if overloads or any(state.failed_outages for state in years):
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
        step = -(-len(years) // 12)
        yield table(
            "The existing network by year.", header, [_row(reading, state) for state in years[::-1][::step][::-1]]
        )


def _fails(state: YearState) -> bool:
    return bool(state.overloads or state.shed_mw or state.failed_outages)


def _row(reading: Reading, state: YearState) -> Row:
    load = number(reading.case.peak_load_mw(state.year), 0)
    counts = ["–" if value is None else str(value) for value in (state.overloads, state.failed_outages)]
    figures = [
        percent(state.max_loading),
        state.circuit or "",
        state.condition or "",
        counts[0],
        number(state.shed_mw or None),
        counts[1],
    ]
    return Row([str(state.year), load, *figures])


def _load_words(reading: Reading) -> str:
    base = reading.case.growth.base_year
    first, last = (reading.case.peak_load_mw(year) for year in (base, reading.horizon))
    if round(first) == round(last):
        return f"The network has to carry a peak load of {number(last, 0)} MW."
    change = f"{'grows' if last > first else 'falls'} from {number(first, 0)} MW in {year_name(base)}"
    return f"Peak load {change} to {number(last, 0)} MW{reading.in_horizon}."


def _first_failures(reading: Reading, years: list[YearState]) -> Iterator[str]:
    need = reading.result.need

    def when(state: YearState) -> str:
        return f" {'already in' if state is years[0] else 'from'} {year_name(state.year)}"

    if need.feasible:
        shed_mw = max(
            (state.shed_mw or 0 for state in years if state.year in reading.case.growth.checked_years), default=0
        )
        yield (
            "The existing network meets the limits"
            + (" in every stage" if reading.staged else reading.in_horizon)
            + (f", but only by shedding up to {megawatts(shed_mw)}." if shed_mw else ".")
        )
        if reading.result.plan.cost_m and reading.result.search:
            yield "What the plan builds therefore serves the objectives, not a limit."
    elif not need.breaches and not any(map(_fails, years)):
        yield "Building nothing breaks a rule on the candidates, or a limit in an earlier stage."
    if len(years) < 2:
        return
    if state := next((state for state in years if state.overloads), None):
        loading = percent(state.max_loading, reading.case.constraints.max_loading)
        yield f"With nothing built, the loading limit is broken{when(state)}: circuit {state.circuit} is at {loading}."
    if state := next((state for state in years if state.shed_mw), None):
        yield f"Load goes unserved{when(state)}, starting with {megawatts(state.shed_mw)}."
    if state := next((state for state in years if state.failed_outages), None):
        yield (
            f"The network is not N-1 secure{when(state)}: "
            f"it does not survive an outage on {count(state.failed_outages or 0, 'line')}."
        )
