"""The first page: the recommendation, the key figures and the map."""

from dataclasses import dataclass
from typing import NamedTuple

from tnep_engine.archive.model import MOST_BREACHES
from tnep_engine.archive.wording import (
    ac_check_words,
    exact_percent,
    listing,
    megawatts,
    number,
    percent,
    proof_words,
    sentence,
    year_name,
    years_of,
)
from tnep_engine.errors import count
from tnep_engine.report.charts.network_map import Marks, NewLine, network_map
from tnep_engine.report.parts import Chart
from tnep_engine.report.reading import Reading, capital
from tnep_engine.report.returns import Returns
from tnep_engine.report.sections.economics import return_words

# The map takes the height that the text leaves. These are inches on A4, and characters on a line.
_PAGE_IN = {"A4": 10.0, "Letter": 9.3}
_FIXED_IN, _TEXT_LINE_IN, _TEXT_LINE, _TITLE_LINE, _LEAD_LINE = 3.55, 0.19, 112, 46, 72


class KeyFigure(NamedTuple):
    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Summary:
    recommendation: str
    explanation: str
    alerts: list[str]
    figures: list[KeyFigure]
    map: Chart


def summary(reading: Reading, returns: Returns | None) -> Summary:
    result, report = reading.result, reading.heading.report
    lead, explanation = _recommendation(reading), " ".join(_explanation(reading, returns))
    alerts = [*filter(None, [report.caveat]), *result.warnings]
    if result.ac_check and not (result.ac_check.as_planned and result.ac_check.as_planned.holds):
        alerts.append(ac_check_words(result.ac_check))
    if doubts := len(reading.doubts):
        alerts.append(f"The inputs drew {count(doubts, 'warning')}, listed under Method.")
    used_in = _FIXED_IN + 0.36 * (len(reading.heading.title) // _TITLE_LINE) + 0.27 * (len(lead) // _LEAD_LINE)
    used_in += sum(_TEXT_LINE_IN * (len(text) // _TEXT_LINE + 1) for text in (explanation, *alerts)) + 0.25 * bool(
        alerts
    )
    used_in += 0.2 * bool(report.author) + 0.3 * bool(report.logo)
    return Summary(
        lead,
        explanation,
        alerts,
        _key_figures(reading, returns),
        _map(reading, max(_PAGE_IN[report.paper] - used_in, 2.8)),
    )


def _recommendation(reading: Reading) -> str:
    result, plan = reading.result, reading.result.plan
    if not result.feasible:
        if result.search is None:
            return "The plan that was given does not meet the limits."
        return (
            "No plan can meet the limits."
            if result.search.proven_infeasible
            else "No plan that meets the limits was found."
        )
    if not (plan.lines or plan.var_sources) and result.metrics.shed_mw:
        return f"Build nothing, and leave {megawatts(result.metrics.shed_mw)} of load unserved{reading.in_horizon}."
    if not (plan.lines or plan.var_sources):
        return f"Build nothing: the existing network meets the limits{reading.in_horizon}."
    corridors, sources = len({line.id for line in plan.lines}), len({row.bus for row in plan.var_sources})
    things = [f"{count(plan.circuits, 'circuit')} in {count(corridors, 'corridor')}"] * bool(corridors)
    things += [count(len(plan.substations), "substation upgrade")] * bool(plan.substations) + [
        count(sources, "VAr source")
    ] * bool(sources)
    when = (
        f" by {year_name(max(row.year for rows in (plan.lines, plan.var_sources) for row in rows))}"
        if reading.dated
        else ""
    )
    return (
        f"{'Build' if result.search else 'The given plan builds'} {listing(things)}{when}, "
        f"for {reading.amount(plan.cost_m)}."
    )


def _explanation(reading: Reading, returns: Returns | None) -> list[str]:
    result, need = reading.result, reading.result.need
    words = [f"This is the case “{reading.label(result)}”, one of {len(reading.results)} studied."] * (
        len(reading.results) > 1
    )
    if not result.feasible:
        words += [proof_words(result)] if result.search else []
        first, budget_m = reading.breach(result.breaches[0]), reading.case.constraints.budget_m
        if result.breaches[0].kind == "shortfall":
            return [*words, sentence(first)]
        words.append(
            f"With {reading.the_plan}, {first}." + " There are further violations." * (len(result.breaches) > 1)
        )
        return words + [f"The budget of {reading.amount(budget_m)} may be the cause."] * bool(
            result.search and budget_m is not None
        )
    if need.breaches:
        words.append(f"If nothing is built, {reading.breach(need.breaches[0])}.")
    if returns and not returns.differences:
        words.append(return_words(reading, returns))
    if (shed := result.metrics.shed_mw) and (result.plan.lines or result.plan.var_sources):
        words.append(sentence(f"the plan leaves {megawatts(shed)} of load unserved{reading.in_horizon}"))
    return [*words, proof_words(result)]


def _key_figures(reading: Reading, returns: Returns | None) -> list[KeyFigure]:
    result, metrics, case = reading.result, reading.result.metrics, reading.case
    cost, _, unit = reading.amount(result.plan.cost_m).partition(" ")
    lengths = [reading.candidates[line.id].length_km for line in {line.id: line for line in result.plan.lines}.values()]
    route = (
        f"on {number(sum(filter(None, lengths)), 0)} km of route"
        if lengths and all(lengths)
        else f"in {count(len(lengths), 'corridor')}"
    )
    limit = case.constraints.max_loading
    carried = f"years after {year_name(reading.horizon)}" if reading.horizon > 999 else "years after the horizon"
    figures = [
        KeyFigure("Investment", cost, unit + ", undiscounted" * bool(case.costs.discount_rate)),
        KeyFigure("New circuits", f"{result.plan.circuits:,}", route if lengths else "none"),
        KeyFigure(
            "Highest loading",
            percent(metrics.max_loading),
            f"the limit is {exact_percent(limit)}",
        ),
        KeyFigure("Adequacy", years_of(metrics.adequacy_years), carried if reading.grows else "years, with no growth"),
    ]
    if not result.feasible:
        violations = f"{len(result.breaches)}" + "+" * (len(result.breaches) >= MOST_BREACHES)
        figures[2:] = [KeyFigure("Violations", violations, "listed under The plan")]
        if metrics.shed_mw:
            figures.append(KeyFigure("Unserved load", number(metrics.shed_mw), f"MW{reading.in_horizon}"))
        elif (metrics.max_loading or 0) > limit + 1e-5:
            figures.append(
                KeyFigure(
                    "Highest loading", percent(metrics.max_loading, limit), f"the limit is {exact_percent(limit)}"
                )
            )
    elif returns and not returns.differences and len(returns.curve) > 1:
        payback = "None" if returns.payback is None else capital(year_name(returns.payback))
        against = (
            "building nothing"
            if returns.baseline is None
            else "the baseline"
            if returns.baseline.feasible
            else "an infeasible baseline"
        )
        figures.append(KeyFigure("Payback", payback, f"against {against}"))
    elif metrics.secure_years is not None and reading.grows:
        figures.append(KeyFigure("N-1 secure for", years_of(metrics.secure_years), carried))
    elif metrics.losses_mw:
        figures.append(KeyFigure("Peak losses", number(metrics.losses_mw), f"MW{reading.in_horizon}"))
    return figures


def _map(reading: Reading, height_in: float) -> Chart:
    result, plan = reading.result, reading.result.plan
    circuits = plan.circuits_by_id
    lines = sorted({line.id: line for line in plan.lines}.values(), key=lambda line: reading.voltage_kv(line) or 0)
    new = [
        NewLine(
            line.from_bus,
            line.to_bus,
            f"New {kv:g} kV line" if (kv := reading.voltage_kv(line)) else "New line",
            f"+{circuits[line.id]}",
        )
        for line in lines
    ]
    limit = reading.case.constraints.max_loading + 1e-5
    troubled = {bus for flow in result.flows if (flow.loading or 0) > limit for bus in (flow.from_bus, flow.to_bus)}
    marks = Marks(
        generating={unit.bus for unit in reading.case.network.generators if unit.p_mw or unit.p_max_mw}
        | {row.bus for row in result.valuation if row.built},
        upgraded={row.bus for row in plan.substations},
        compensated={row.bus for row in plan.var_sources},
        troubled=set() if result.feasible else troubled | {bus.id for bus in result.buses if bus.shed_mw},
    )
    old = [(flow.from_bus, flow.to_bus) for flow in result.flows if not flow.new]
    return network_map(
        reading.case.network.buses,
        old + [(k.from_bus, k.to_bus) for k in reading.case.network.links],
        new,
        marks,
        height_in,
    )
