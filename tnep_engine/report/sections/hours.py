"""A year of hours: what the plan does to its totals and its bottlenecks, and the duration curves."""

from collections.abc import Callable
from dataclasses import dataclass

from tnep_engine.archive.model import Annual, Bottleneck, Use
from tnep_engine.archive.wording import money, number, percent
from tnep_engine.report.charts.duration import DurationPanel, duration_chart, has_spike
from tnep_engine.report.charts.usage import usage_chart
from tnep_engine.report.charts.water import water_chart
from tnep_engine.report.parts import Row
from tnep_engine.report.reading import Reading
from tnep_engine.report.tables import TableFigures

_MOST_BOTTLENECKS, _MOST_CHARTED, _MOST_LEVELS = 8, 3, 5


@dataclass(frozen=True)
class HoursFigures:
    builds: bool
    before: Annual  # the last stage, with nothing built
    after: Annual
    totals: TableFigures
    by_stage: TableFigures | None
    bottlenecks: TableFigures | None
    worst: Bottleneck | None  # with nothing built
    chart: str | None
    has_spike: bool  # the chart leaves out the highest hours of a curve
    usage: TableFigures | None  # of stores and phase shifters
    usage_chart: str | None
    water: TableFigures | None  # of the stores that are large or have an inflow
    water_chart: str | None


def figures(reading: Reading) -> HoursFigures | None:
    result, profiles = reading.result, reading.case.growth.profiles
    if not (profiles and result.annual and result.need and result.need.annual):
        return None
    builds, panels = result.plan.takes_offers or result.branches, _panels(reading)
    hours = float(profiles.hours.sum())
    lines, large = [row for row in result.bottlenecks if not row.kind], _large_stores(reading)
    busiest = _busiest(reading)
    worst = max(lines, key=lambda row: row.hours_before, default=None)
    return HoursFigures(
        builds=builds,
        before=result.need.annual[-1],
        after=result.annual[-1],
        totals=_totals(reading, result.need.annual[-1], builds),
        by_stage=_by_stage(reading) if reading.staged else None,
        bottlenecks=_bottlenecks(reading, lines, builds) if lines else None,
        worst=worst if worst and worst.hours_before else None,
        chart=duration_chart(panels, hours, "With the plan") if panels else None,
        has_spike=any(map(has_spike, panels)),
        usage=_usage(reading) if result.usage else None,
        usage_chart=usage_chart(busiest, hours, reading.case.growth.storage_cycle_h) if busiest else None,
        water=_water(reading, large) if large else None,
        water_chart=water_chart(large[:_MOST_LEVELS], len(profiles) * profiles.step_h, reading.heading.currency)
        if large
        else None,
    )


def _usage(reading: Reading) -> TableFigures:
    rows = []
    for use in reading.result.usage:
        given_gwh = None if use.given_mwh is None else use.given_mwh / 1e3
        figures = (
            number(use.hours_in_use, 0),
            number(use.hours_at_limit, 0),
            number(given_gwh),
            number(use.full_cycles, 0),
        )
        rows.append(Row([use.id if use.kind == "storage" else f"Shifter on {use.id}", *figures]))
    return TableFigures(["<Equipment", "Hours in use", "Hours at its limit", "Energy given (GWh)", "Full cycles"], rows)


def _large_stores(reading: Reading) -> list[Use]:
    energy_mwh = {store.id: store.energy_mwh for store in reading.case.network.storage}
    return sorted((use for use in reading.result.usage if use.level), key=lambda use: -energy_mwh[use.id])


def _water(reading: Reading, stores: list[Use]) -> TableFigures:
    rows = []
    for use in stores:
        levels = percent(min(use.level)), percent(max(use.level))
        rows.append(Row([use.id, *levels, number((use.spilled_mwh or 0) / 1e3), money(use.mean_value_per_mwh)]))
    header = [
        "<Store",
        "Lowest level",
        "Highest level",
        "Spilled (GWh)",
        f"Mean value ({reading.heading.currency}/MWh)",
    ]
    return TableFigures(header, rows)


def _busiest(reading: Reading) -> list[Use]:
    """A few, with both kinds among them. Large stores have a chart of their own."""
    usage = sorted((use for use in reading.result.usage if not use.level), key=lambda use: -use.hours_in_use)
    firsts = list({use.kind: use for use in reversed(usage)}.values())
    return [*firsts, *(use for use in usage if use not in firsts)][:_MOST_CHARTED]


def _measures(reading: Reading) -> list[tuple[str, Callable[[Annual], float | None]]]:
    def thousands(value: float | None) -> float | None:
        return None if value is None else value / 1e3

    return [
        (f"Production cost ({reading.unit})", lambda year: year.production_m),
        ("CO2 (thousand tonnes)", lambda year: thousands(year.co2_t)),
        ("Unused free generation (GWh)", lambda year: thousands(year.unused_mwh)),
        ("Unserved energy (MWh)", lambda year: year.shed_mwh),
        ("Hours with load unserved", lambda year: year.shed_hours),
        ("Inflow spilled (GWh)", lambda year: thousands(year.spilled_mwh)),
        ("Losses (GWh)", lambda year: thousands(year.losses_mwh)),
        (f"Congestion rent ({reading.unit})", lambda year: year.congestion_m),
    ]


def _totals(reading: Reading, nothing_built: Annual, builds: bool) -> TableFigures:
    rows = []
    for label, figure in _measures(reading):
        before, after = figure(nothing_built), figure(reading.result.annual[-1])
        if before is not None and after is not None:
            changes = [money(after - before), percent(after / before - 1 if before > 0 else None)]
            cells = [money(after), *changes] if builds else ["", "", ""]
            rows.append(Row([label, money(before), *cells]))
    return TableFigures(["<Figure", "Nothing built", "With the plan", "Change", "As a share"], rows)


def _by_stage(reading: Reading) -> TableFigures:
    measures = _measures(reading)[:4]
    rows = [Row([str(year.year), *(money(figure(year)) for _, figure in measures)]) for year in reading.result.annual]
    return TableFigures(["<Year", *(label for label, _ in measures)], rows)


def _bottlenecks(reading: Reading, lines: list[Bottleneck], builds: bool) -> TableFigures:
    rows = [
        Row(
            [
                row.id,
                reading.bus_names[str(row.from_bus)],
                reading.bus_names[str(row.to_bus)],
                number(row.hours_before, 0),
                number(row.hours_after, 0) if builds else "",
            ]
        )
        for row in lines
    ]
    header = ["<Line", "<From bus", "<To bus", "Hours with nothing built", "Hours with the plan"]
    return TableFigures(header, rows, _MOST_BOTTLENECKS, reading.file("bottlenecks"))


def _panels(reading: Reading) -> list[DurationPanel]:
    panels, builds = [], reading.result.plan.takes_offers or reading.result.branches
    for curve in (curve for curve in reading.result.duration_curves if curve.kind != "interface"):
        title, y = f"Corridor of {curve.id}", "Flow (MW)"
        if curve.kind == "price":
            title, y = "Mean price to load", f"Price ({reading.heading.currency}/MWh)"
        panels.append(DurationPanel(title, y, curve.before, curve.after if builds else None))
    return panels
