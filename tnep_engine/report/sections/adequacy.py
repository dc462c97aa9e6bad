"""Adequacy: loading by year, and the years that each extra million buys."""

import math
from collections.abc import Iterator

from tnep_engine.archive.model import CaseResult, Flow
from tnep_engine.archive.wording import circuits_words, megawatts, number, percent, year_name, years_of
from tnep_engine.errors import count
from tnep_engine.report.charts.comparison import Point, adequacy_chart
from tnep_engine.report.charts.over_time import loading_chart
from tnep_engine.report.parts import Paragraph, Part, Row, Subheading, table
from tnep_engine.report.reading import Reading, money
from tnep_engine.report.returns import baseline_of, differences
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS, Case

_FLATTER = 0.75  # the curve flattens where the years per million fall below this share of what they were


def parts(reading: Reading) -> Iterator[Part]:
    result = reading.result
    yield Paragraph(" ".join(_words(reading)))
    years = _loading(result)
    if len(years) > 2 and reading.case.evaluator == "dc_flow" and any(years.values()):
        series, baseline = (
            {reading.label(result) if len(reading.results) > 1 else "This plan": years},
            baseline_of(reading),
        )
        if baseline and not differences(reading, baseline) and _loading(baseline):
            series[f"{reading.label(baseline)} (baseline)"] = _loading(baseline)
        last = next(state for state in result.years if state.year == max(years))
        note = (last.year, f"Circuit {last.circuit}, {year_name(last.year)}") if years[last.year] > 1 else None
        caption = "The most loaded circuit of the intact network, year by year" + ", up to the first overload" * (
            years[last.year] > 1
        )
        yield loading_chart(
            f"{caption}.",
            series,
            reading.case.constraints.max_loading,
            reading.horizon if reading.staged else None,
            note,
        )
    elif len(years) > 1:
        rows = [
            Row(
                [
                    str(s.year),
                    number(reading.case.peak_load_mw(s.year), 0),
                    percent(s.max_loading),
                    s.circuit or "",
                    s.condition or "",
                    number(s.shed_mw),
                ]
            )
            for s in result.years
            if s.year in years
        ]
        header = ["<Year", "Peak load (MW)", "Highest loading", "<On circuit", "<Condition", "Unserved (MW)"]
        yield table("The intact network by year.", header, rows[::-1][:: -(-len(rows) // 12)][::-1])
    if loaded := sorted((flow for flow in result.flows if flow.loading), key=lambda flow: -round(flow.loading or 0, 4))[
        :6
    ]:
        yield flow_table(
            f"The most loaded circuits{reading.in_horizon}.", loaded, f"All flows are in {reading.file('flows')}."
        )
    yield from _against_cost(reading)


def flow_table(caption: str, flows: list[Flow], note: str = "") -> Part:
    def row(flow: Flow) -> Row:
        sign = -1 if (flow.flow_mw or 0) < 0 else 1
        amounts = [number(None if value is None else sign * value) for value in (flow.flow_mw, flow.flow_mvar)]
        towards = flow.to_bus if sign > 0 else flow.from_bus
        return Row([flow.id + " (new)" * flow.new, towards, str(flow.circuits), *amounts, percent(flow.loading)])

    header = ["<Line", "<Towards bus", "Circuits", "Flow (MW)", "Flow (MVAr)", "Loading"]
    return table(caption, header, [row(flow) for flow in flows], note)


def _loading(result: CaseResult) -> dict[int, float]:
    return {state.year: state.max_loading for state in result.years if state.max_loading is not None}


def _words(reading: Reading) -> Iterator[str]:
    result, metrics = reading.result, reading.result.metrics
    condition = f", in the condition “{metrics.binding_condition}”" if metrics.binding_condition else ""
    if metrics.binding_circuit:
        yield (
            f"With {reading.the_plan}, the most loaded circuit{reading.in_horizon} is {metrics.binding_circuit}, "
            f"at {percent(metrics.max_loading)} of its rating{condition}."
        )
    end = next((state for state in result.years if state.year == reading.horizon + metrics.adequacy_years + 1), None)
    if metrics.adequacy_years >= ADEQUACY_CAP_YEARS:
        yield "Adequacy is 50+ years, the most that is counted" + (
            "." if reading.grows else ", because load does not grow."
        )
    elif not metrics.adequacy_years:
        yield "Adequacy is 0 years: the network does not carry all load within its ratings for a further year."
    else:
        yield (
            "The intact network carries the growing load for "
            f"{count(metrics.adequacy_years, 'year')} after the horizon."
        )
    if end and end.shortfall_mw and (end.max_loading or 0) <= 1.00001 and end.shortfall_mw > (end.shed_mw or 0) - 0.01:
        yield (
            "What ends it is generation, not the network: "
            f"in {year_name(end.year)} the plants are {megawatts(end.shortfall_mw)} short of the load."
        )
    elif end and reading.grows and (end.shed_mw or (end.max_loading or 0) > 1.00001):
        failure = (
            f"{megawatts(end.shed_mw)} go unserved"
            if end.shed_mw
            else f"circuit {end.circuit} reaches {percent(end.max_loading, 1)}"
        )
        yield f"In {year_name(end.year)}, {failure}" + (f" ({end.condition})." if end.condition else ".")
    if metrics.secure_years is not None and reading.grows and result.feasible:
        yield (
            f"The network stays N-1 secure for {years_of(metrics.secure_years)} "
            f"year{'s' * (metrics.secure_years != 1)} after the horizon."
        )


def _budget_series(reading: Reading) -> list[CaseResult]:
    """The searched cases that differ from the recommended one in nothing but their budget, by budget."""

    def without_budget(case: Case) -> Case:
        limits = case.constraints.model_copy(update={"budget_m": None})
        return case.model_copy(update={"constraints": limits, "label": None, "plan": None})

    def budget_m(result: CaseResult) -> float:
        return math.inf if (budget := reading.case_of(result).constraints.budget_m) is None else budget

    own = without_budget(reading.case)
    return sorted((r for r in reading.results if r.search and without_budget(reading.case_of(r)) == own), key=budget_m)


def _against_cost(reading: Reading) -> Iterator[Part]:
    cases = _budget_series(reading)
    budgets = {result.name: reading.case_of(result).constraints.budget_m for result in cases}
    by_budget = len(set(budgets.values())) > 1
    if not by_budget:
        unlike = {"loads", "generators", "existing lines"}
        cases = [result for result in reading.results if unlike.isdisjoint(differences(reading, result))]
    points = {
        r.name: Point(r.plan.cost_m, r.metrics.adequacy_years, "" if by_budget else reading.label(r)) for r in cases
    }
    if not by_budget and (not reading.grows or len({point[:2] for point in points.values()}) < 3):
        return
    curve: list[Point] = []
    feasible = sorted(
        {points[r.name] for r in cases if r.feasible}, key=lambda point: (point.cost_m, -point.years, point.label)
    )
    for point in feasible:
        curve += [point] * (not curve or point.years > curve[-1].years)
    failed = [Point(budgets[r.name] or 0, 0, "") if by_budget else points[r.name] for r in cases if not r.feasible]
    knee = _knee(curve)
    yield Subheading("What each extra million buys")
    yield Paragraph(_curve_words(reading, curve, knee))
    labelled = [point._replace(label=years_of(point.years)) if by_budget else point for point in curve]
    failed_name = "Budget with no feasible plan" if by_budget else "Breaks a limit"
    others = [point for point in feasible if point not in curve]
    yield adequacy_chart(
        "Adequacy against expansion cost.", labelled, others, failed, failed_name, knee, f"Investment ({reading.unit})"
    )
    if by_budget:
        rows = [_budget_row(reading, result) for result in cases]
        header = ["<Budget", "Investment", "Adequacy (years)", "N-1 secure (years)", "<New circuits"]
        yield table(f"The plan for each budget, in {reading.unit}.", header, rows, most=60)


def _slope(start: Point, end: Point) -> float:
    return (end.years - start.years) / (end.cost_m - start.cost_m)


def _knee(curve: list[Point]) -> Point | None:
    """The point furthest above the straight line between the curve's ends, if the curve is clearly flatter after it."""
    if len(curve) < 3:
        return None
    knee = max(curve[1:-1], key=lambda point: point.years - _slope(curve[0], curve[-1]) * point.cost_m)
    return knee if _slope(knee, curve[-1]) < _FLATTER * _slope(curve[0], knee) else None


def _curve_words(reading: Reading, curve: list[Point], knee: Point | None) -> str:
    if len(curve) < 2:
        return (
            "More investment buys no further year in these cases."
            if curve
            else "None of these cases has a feasible plan."
        )
    first, last = curve[0], curve[-1]
    words = (
        f"Adequacy rises from {count(first.years, 'year')} at {reading.amount(first.cost_m)} to "
        f"{years_of(last.years)} years at {reading.amount(last.cost_m)}."
    )
    if knee is None:
        return f"{words} A further year costs {number(1 / _slope(first, last))} million on average" + (
            ", and the curve does not flatten." if len(curve) > 2 else "."
        )
    prices = (
        f"a further year costs {number(1 / _slope(first, knee))} million up to there, "
        f"and {number(1 / _slope(knee, last))} million beyond"
    )
    return f"{words} The curve flattens at {number(knee.cost_m)} million and {count(knee.years, 'year')}: {prices}."


def _budget_row(reading: Reading, result: CaseResult) -> Row:
    budget, metrics = reading.case_of(result).constraints.budget_m, result.metrics
    name = "No budget" if budget is None else f"{budget:,g}"
    if not result.feasible:
        proven = result.search and result.search.proven_infeasible
        verdict = f"No feasible plan {'exists' if proven else 'was found'} within this budget"
        return Row([name, "–", "–", "–", verdict], "failed")
    circuits = circuits_words(result.plan, 8)
    cells = [
        name,
        money(result.plan.cost_m),
        years_of(metrics.adequacy_years),
        years_of(metrics.secure_years),
        circuits,
    ]
    return Row(cells, "chosen" * (result is reading.result))
