"""The plan: lines, substations, VAr sources and totals."""

from collections.abc import Iterator, Sequence

from tnep_engine.archive.model import BuiltLine, BuiltSubstation, BuiltVarSource
from tnep_engine.archive.wording import listing, number, sentence
from tnep_engine.errors import count
from tnep_engine.report.charts.over_time import bar_chart
from tnep_engine.report.parts import Bullets, Paragraph, Part, Row, table
from tnep_engine.report.reading import Reading, capital, money

_MOST_LINES = 120


def parts(reading: Reading) -> Iterator[Part]:
    result, plan = reading.result, reading.result.plan
    if not result.feasible:
        yield Paragraph(
            f"{capital(reading.the_plan)} is shown to explain what fails. Do not build it as it stands.", alert=True
        )
        more = [f"There are more; result.json lists the first {len(result.breaches)}."] * (len(result.breaches) > 8)
        yield Bullets([sentence(reading.breach(breach)) for breach in result.breaches[:8]] + more)
    kinds: dict[str, Sequence[BuiltLine | BuiltSubstation | BuiltVarSource]] = {
        "lines": plan.lines,
        "substations": plan.substations,
        "VAr sources": plan.var_sources,
    }
    totals = {name: sum(row.cost_m or 0 for row in rows) for name, rows in kinds.items() if rows}
    if not totals:
        return
    shares = f": {listing([f'{money(cost)} for {name}' for name, cost in totals.items()])}" if len(totals) > 1 else ""
    present = f" Its present value is {money(result.terms['investment'])} million." * (
        abs((result.terms["investment"] or 0) - plan.cost_m) > 0.01
    )
    yield Paragraph(f"The investment is {money(plan.cost_m)} {reading.unit}{shares}.{present}")
    cost = f"Cost ({reading.unit})"
    if plan.lines:
        yield _lines(reading, cost, totals["lines"])
    if plan.substations:
        rows = [
            Row([reading.bus_names[row.bus], f"{row.voltage_kv:g}", _year(reading, row.year), money(row.cost_m)])
            for row in plan.substations
        ]
        rows.append(Row(["Total", "", "", money(totals["substations"])], "total"))
        yield table(
            "Substation upgrades.", ["<Bus", "Voltage added (kV)", "Year", cost], rows, file=reading.file("substations")
        )
    if plan.var_sources:
        rows = [
            Row([reading.bus_names[row.bus], number(row.mvar), _year(reading, row.year), money(row.cost_m)])
            for row in plan.var_sources
        ]
        rows.append(
            Row(["Total", number(sum(row.mvar for row in plan.var_sources)), "", money(totals["VAr sources"])], "total")
        )
        yield table("New VAr sources.", ["<Bus", "Size (MVAr)", "Year", cost], rows, file=reading.file("var_sources"))
    if len({row.year for rows_of_kind in kinds.values() for row in rows_of_kind}) > 1:
        everything = [row for rows_of_kind in kinds.values() for row in rows_of_kind]
        spent = {
            year: sum(row.cost_m or 0 for row in everything if row.year == year)
            for year in reading.case.growth.stage_years
        }
        yield bar_chart("The build schedule: investment by year, undiscounted.", spent, f"Investment ({reading.unit})")


def _year(reading: Reading, year: int) -> str:
    return str(year) * reading.dated


def _lines(reading: Reading, cost: str, total_m: float) -> Part:
    lines = reading.result.plan.lines
    shown = sorted(lines, key=lambda line: -line.cost_m) if len(lines) > _MOST_LINES else lines
    lengths = [reading.candidates[name].length_km for name in dict.fromkeys(line.id for line in lines)]
    route = number(sum(filter(None, lengths))) if all(lengths) else ""
    total = Row(
        [
            f"Total, {count(len(lengths), 'corridor')}",
            "",
            "",
            "",
            "",
            str(reading.result.plan.circuits),
            route,
            "",
            money(total_m),
        ],
        "total",
    )
    header = ["<Corridor", "<Between", "<Type", "Voltage (kV)", "Bundles", "Circuits", "Length (km)", "Year", cost]
    caption = "New lines" + ", dearest first" * (shown is not lines)
    return table(
        f"{caption}.",
        header,
        [*(_line(reading, line) for line in shown), total],
        most=_MOST_LINES,
        file=reading.file("plan"),
    )


def _line(reading: Reading, line: BuiltLine) -> Row:
    ends = reading.bus_names[line.from_bus], reading.bus_names[line.to_bus]
    between = "" if line.id.partition("#")[0] == "-".join(ends) else " – ".join(ends)
    voltage, bundles = reading.voltage_kv(line), str(reading.line_types[line.type].bundles) if line.type else ""
    length = number(reading.candidates[line.id].length_km)
    return Row(
        [
            line.id,
            between,
            line.type or "",
            f"{voltage:g}" if voltage else "",
            bundles,
            str(line.circuits),
            length,
            _year(reading, line.year),
            money(line.cost_m),
        ]
    )
