"""The interfaces and the cap on CO2: how often they bind, and what they cost."""

from dataclasses import dataclass

from tnep_engine.archive.model import Annual
from tnep_engine.archive.wording import money, number
from tnep_engine.report.charts.duration import DurationPanel, duration_chart
from tnep_engine.report.parts import Row
from tnep_engine.report.reading import Reading
from tnep_engine.report.tables import TableFigures
from tnep_engine.scenario.rows import Interface

_MOST_INTERFACES, _MOST_CHARTED = 12, 3


@dataclass(frozen=True)
class LimitFigures:
    builds: bool
    year: int
    interfaces: TableFigures | None
    chart: str | None
    caps: TableFigures | None
    last: Annual | None  # the last stage, if it has a cap


def figures(reading: Reading) -> LimitFigures | None:
    result, builds = reading.result, reading.result.plan.takes_offers or reading.result.branches
    interfaces, caps = _interfaces(reading, builds), _caps(reading, builds)
    if not (interfaces or caps):
        return None
    curves = [curve for curve in result.duration_curves if curve.kind == "interface"][:_MOST_CHARTED]
    panels = [DurationPanel(str(c.id), "Flow (MW)", c.before, c.after if builds else None) for c in curves]
    profiles = reading.case.growth.profiles
    chart = duration_chart(panels, float(profiles.hours.sum()), "With the plan") if panels and profiles else None
    last = result.annual[-1] if caps and result.annual[-1].co2_price_per_t is not None else None
    return LimitFigures(builds, reading.case.growth.stage_years[-1], interfaces, chart, caps, last)


def _range(row: Interface) -> str:
    if row.min_mw is None or row.max_mw is None:
        return f"up to {number(row.max_mw, 0)}" if row.min_mw is None else f"from {number(row.min_mw, 0)}"
    return f"{number(row.min_mw, 0)} to {number(row.max_mw, 0)}"


def _interfaces(reading: Reading, builds: bool) -> TableFigures | None:
    given, rows = {row.id: row for row in reading.case.network.interfaces}, []
    for row in (row for row in reading.result.bottlenecks if row.kind == "interface"):
        before = [
            number(row.hours_before, 0),
            "" if row.shadow_price_before is None else money(row.shadow_price_before),
        ]
        after = [number(row.hours_after, 0), "" if row.shadow_price_after is None else money(row.shadow_price_after)]
        raised = number(row.raised_mw, 0) if row.raised_mw else ""
        rows.append(Row([row.id, _range(given[row.id]), raised, *before, *(after if builds else ["", ""])]))
    header = [
        "<Interface",
        "Limit (MW)",
        "Widened by (MW)",
        "Hours with nothing built",
        "Shadow price with nothing built",
    ]
    header += ["Hours with the plan", "Shadow price with the plan"]
    return TableFigures(header, rows, _MOST_INTERFACES, reading.file("bottlenecks")) if rows else None


def _caps(reading: Reading, builds: bool) -> TableFigures | None:
    result, rows = reading.result, []
    for before, after in zip(result.need.annual if result.need else (), result.annual, strict=False):
        if (cap_t := reading.case.constraints.co2_cap_in(after.year)) is not None:
            cells = [str(after.year) if reading.staged else "", money(cap_t / 1e3), money((after.co2_t or 0) / 1e3)]
            rows.append(Row([*cells, money(before.co2_price_per_t), money(after.co2_price_per_t) if builds else ""]))
    header = [
        "<Year",
        "Cap (thousand tonnes)",
        "CO2 (thousand tonnes)",
        "Price with nothing built",
        "Price with the plan",
    ]
    return TableFigures(header, rows) if rows else None
