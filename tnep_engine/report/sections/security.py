"""Security: the worst outages, voltages, and the AC check of a DC plan."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from tnep_engine.archive.model import AcCheck, AcState, Outage
from tnep_engine.archive.wording import ac_check_words, megawatts, number, percent, year_name
from tnep_engine.report.charts.by_bus import bus_chart
from tnep_engine.report.parts import Paragraph, Part, Row, Subheading, table
from tnep_engine.report.reading import Reading, money
from tnep_engine.report.sections.adequacy import flow_table

Voltages = Mapping[str, float | None]


def parts(reading: Reading) -> Iterator[Part]:
    result = reading.result
    if result.outages:
        yield Subheading("Outages")
        yield from _outages(reading)
    voltages = {bus.id: bus.voltage_pu for bus in result.buses}
    if any(voltages.values()):
        yield Subheading("Voltages")
        yield Paragraph(
            f"Voltages{reading.in_horizon} run from {_extreme(voltages, min)} to {_extreme(voltages, max)}."
        )
        yield _profile(reading, "The voltage profile against its band.", {"Voltage": voltages})
    if result.ac_check:
        yield Subheading("The plan in AC")
        yield from _ac_check(reading, result.ac_check)


def _outages(reading: Reading) -> Iterator[Part]:
    outages, limits = reading.result.outages, reading.case.constraints
    worst, when = outages[0], f" in {year_name(outages[0].year)}" * reading.dated
    scope = (
        "a named circuit"
        if limits.outages
        else "any one circuit" + " that is not radial" * (limits.exempt_radial and limits.n_minus_1)
    )
    if worst.violation_mw != 0:
        yield Paragraph(f"The network does not survive every outage{when}. The worst is the loss of {worst.circuit}.")
    elif worst.loading is None:
        yield Paragraph(
            f"After the loss of {scope}{when}, the generators can be redispatched so that no load is "
            "shed and no circuit is above its emergency rating."
        )
        return
    else:
        yield Paragraph(
            f"The network survives the loss of {scope}{when}. The worst is that of {worst.circuit}, "
            f"which takes {worst.most_loaded} to {percent(worst.loading)} of its emergency rating."
        )
    shown = [outage for outage in outages if outage.violation_mw != 0 or outage.loading is not None][:8]
    rows = [
        Row(
            [
                o.circuit,
                o.condition * bool(reading.case.growth.conditions),
                (o.most_loaded or "") * (o.loading is not None),
                percent(o.loading),
                _effect(reading, o),
            ]
        )
        for o in shown
    ]
    yield table(
        "The worst outages.",
        ["<Circuit lost", "<Condition", "<Most loaded then", "Of emergency rating", "<Effect"],
        rows,
    )


def _effect(reading: Reading, outage: Outage) -> str:
    if outage.violation_mw is None:
        return "No operating point was found"
    if not outage.violation_mw:
        return "Within limits"
    if outage.splits:
        return f"Splits the network, {megawatts(outage.violation_mw)} out of balance"
    return (
        f"{megawatts(outage.violation_mw)} "
        f"{'of overload in all' if reading.case.evaluator == 'dc_flow' else 'must be shed'}"
    )


def _extreme(voltages: Voltages, pick: Callable[..., Any]) -> str:
    known = [(value, bus) for bus, value in voltages.items() if value is not None]
    value, bus = pick(known, key=lambda pair: round(pair[0], 4), default=(None, ""))
    return f"{number(value, 3)} pu at bus {bus}" if bus else "–"


def _profile(reading: Reading, caption: str, series: Mapping[str, Voltages]) -> Part:
    buses = reading.case.network.buses
    values = {name: [voltages.get(bus.id) for bus in buses] for name, voltages in series.items()}
    return bus_chart(
        caption, [bus.id for bus in buses], values, "Voltage (pu)", [(bus.v_min_pu, bus.v_max_pu) for bus in buses]
    )


def _ac_check(reading: Reading, check: AcCheck) -> Iterator[Part]:
    yield Paragraph(ac_check_words(check) + " The check covers the intact network." * (not check.missing))
    states = {
        name: state
        for name, state in (("With VAr sources", check.with_sources), ("As planned", check.as_planned))
        if state
    }
    if not states:
        return

    def row(name: str, state: AcState) -> Row:
        dc_losses = next((year.losses_mw for year in reading.result.years if year.year == state.year), None)
        figures = [percent(state.max_loading, 1), number(state.losses_mw), number(dc_losses), number(state.shed_mw)]
        return Row(
            [name, str(state.year) * reading.staged, _extreme(state.voltages_pu, min), *figures],
            "" if state.holds else "failed",
        )

    header = [
        "<Network",
        "Year",
        "<Lowest voltage",
        "Highest MVA loading",
        "AC losses (MW)",
        "DC losses (MW)",
        "Shed (MW)",
    ]
    note = "“As planned” is solved without ratings or a lower voltage limit, to show what goes wrong." * bool(
        check.with_sources and check.as_planned
    )
    yield table("The AC check.", header, [row(name, state) for name, state in reversed(states.items())], note)
    yield _profile(reading, "Voltages in the AC check.", {name: state.voltages_pu for name, state in states.items()})
    if check.var_sources:
        rows = [
            Row([reading.bus_names[s.bus], number(s.mvar), str(s.year) * reading.dated, money(s.cost_m)])
            for s in check.var_sources
        ]
        header = ["<Bus", "Size (MVAr)", "Year", f"Cost ({reading.unit})"]
        yield table("VAr sources from the AC check.", header, rows, "They are not part of the plan's investment.")
    name, state = list(states.items())[-1]
    yield flow_table(f"The most loaded circuits in AC, {name[0].lower()}{name[1:]}.", list(state.most_loaded[:6]))
