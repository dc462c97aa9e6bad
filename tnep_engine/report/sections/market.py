"""Dispatch, prices, congestion, and the plants that investors are predicted to build."""

from collections.abc import Iterator

from tnep_engine.archive.model import Flow
from tnep_engine.archive.wording import listing, number, percent, year_name
from tnep_engine.report.charts.by_bus import bus_chart
from tnep_engine.report.parts import Paragraph, Part, Row, Subheading, table
from tnep_engine.report.reading import Reading, capital


def parts(reading: Reading) -> Iterator[Part]:
    result = reading.result
    if any(bus.price_per_mwh is not None for bus in result.buses):
        yield from _prices(reading)
    if any(unit.p_mw is not None for unit in result.dispatch):
        yield _dispatch(reading)
    if result.valuation:
        yield Subheading("Predicted plants")
        yield from _valuation(reading)


def _prices(reading: Reading) -> Iterator[Part]:
    result, need, currency = reading.result, reading.result.need, reading.heading.currency
    series = {capital(f"with {reading.the_plan}"): [bus.price_per_mwh for bus in result.buses]}
    if result.plan.cost_m and any(price is not None for price in need.prices_per_mwh.values()):
        series["With nothing built"] = [need.prices_per_mwh.get(bus.id) for bus in result.buses]
    words = []
    for name, prices in series.items():
        low, high = (number(pick(price for price in prices if price is not None), 2) for pick in (min, max))
        spread = (
            f"the price{reading.in_horizon} is {low}"
            if low == high
            else f"prices{reading.in_horizon} run from {low} to {high}"
        )
        words.append(f"{name}, {spread} {currency} per MWh.")
    if (len(series) > 1 and any(state.shed_mw for state in need.years[-1:])) or not result.feasible:
        words.append("Where load goes unserved, prices are set by a scarcity price, not by offers.")
    yield Paragraph(" ".join(words))
    yield bus_chart(
        f"Prices by bus{reading.in_horizon}.", [bus.id for bus in result.buses], series, f"Price ({currency}/MWh)"
    )
    limit = reading.case.constraints.max_loading - 1e-4
    after = sorted(
        (flow for flow in result.flows if (flow.loading or 0) > limit), key=lambda flow: -(flow.rent_per_h or 0)
    )
    before = {_name(flow): flow for flow in need.congested} if len(series) > 1 else {}
    now = {_name(flow): flow for flow in result.flows}
    rows = [
        Row([name, *_congestion(before.get(name)), *_congestion(now.get(name))])
        for name in dict.fromkeys([*list(before)[:6], *map(_name, after[:6])])
    ]
    if rows:
        header = [
            "<Line",
            "Loading before",
            f"Rent before ({currency}/h)",
            "Loading after",
            f"Rent after ({currency}/h)",
        ]
        note = (
            "Rent is the flow times the rise in price along it."
            + " A dash under “before” means that the line was not at its limit." * bool(before)
        )
        yield table(
            "The most congested corridors, with nothing built and with the plan."
            if before
            else "The most congested corridors.",
            header,
            rows,
            note,
        )


def _name(flow: Flow) -> str:
    return flow.id + " (new)" * flow.new


def _congestion(flow: Flow | None) -> list[str]:
    return [percent(flow.loading), number(flow.rent_per_h, 0)] if flow else ["–", "–"]


def _dispatch(reading: Reading) -> Part:
    result, network = reading.result, reading.case.network
    capacity = {unit.id: unit.p_max_mw for unit in network.generators}
    if reading.case.generation:
        sizes = {kind.id: kind.capacity_mw for kind in reading.case.generation.technologies}
        capacity |= {f"{row.technology} {row.round}": sizes[row.technology] for row in result.valuation if row.built}
    units = (
        sorted(result.dispatch, key=lambda unit: -abs(unit.p_mw or 0)) if len(result.dispatch) > 15 else result.dispatch
    )
    rows = [
        Row(
            [
                unit.id,
                unit.bus * any(other.id != other.bus for other in units[:15]),
                number(capacity.get(unit.id)).replace("inf", "–"),
                number(unit.p_mw),
                number(unit.q_mvar),
            ]
        )
        for unit in units
    ]
    condition = f" ({result.metrics.binding_condition})" if result.metrics.binding_condition else ""
    header = ["<Generator", "<Bus", "Capacity (MW)", "Output (MW)", "Output (MVAr)"]
    return table(f"Dispatch{reading.in_horizon}{condition}.", header, rows, most=15, file=reading.file("dispatch"))


def _valuation(reading: Reading) -> Iterator[Part]:
    options, settings = reading.result.valuation, reading.case.generation
    assert settings is not None
    kinds = {kind.id: kind for kind in settings.technologies}
    built = [
        f"{number(kinds[o.technology].capacity_mw, 0)} MW of {o.technology.replace('_', ' ')} at bus {o.bus}"
        for o in options
        if o.built
    ]
    yield Paragraph(
        "Investors are predicted to build "
        f"{listing(built[:6] + [f'{len(built) - 6} more plants'] * (len(built) > 6))}, "
        f"from {year_name(settings.from_year)}. "
        "Each round values every technology at the prices of the unexpanded network, and builds the best option. "
        f"Prices are capped at {number(settings.price_cap_per_mwh, 0)} per MWh, "
        "and those of the last stage are held for the plant's life."
    )
    best = {(o.round, o.technology): o for o in reversed(options)}
    rows = [
        Row(
            [
                str(o.round),
                capital(o.technology.replace("_", " ")),
                o.bus,
                f"{settings.tariffs.get(o.technology, kinds[o.technology].tariff):g}",
                number(o.mean_price_per_mwh, 2),
                number(o.npv_m),
            ],
            "chosen" * o.built,
        )
        for o in options
        if best[o.round, o.technology] is o
    ]
    header = ["<Round", "<Technology", "<Best bus", "Tariff", "Mean price per MWh", f"NPV ({reading.unit})"]
    yield table("The ranking of generation options. The marked ones enter the study.", header, rows, most=24)
