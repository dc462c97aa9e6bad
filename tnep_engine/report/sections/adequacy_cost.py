"""Adequacy against cost: the years that each extra million buys, over a study's budgets or cases."""

import math
from dataclasses import dataclass

from tnep_engine.archive.model import CaseResult
from tnep_engine.archive.wording import circuits_words, money, years_of
from tnep_engine.report.charts.comparison import Point, adequacy_chart
from tnep_engine.report.parts import Row
from tnep_engine.report.reading import Reading, as_given
from tnep_engine.report.returns import differences
from tnep_engine.report.tables import TableFigures
from tnep_engine.scenario.model import Case

_FLATTER = 0.75  # the curve flattens where the years per million fall below this share of what they were
_FEWEST_POINTS = 3  # for a curve over cases that are no series of budgets
_MOST_BUDGETS, _MOST_CORRIDORS = 60, 8


@dataclass(frozen=True)
class Knee:
    """Where the curve flattens, and what a further year costs on either side."""

    cost_m: float
    years: int
    year_before_m: float
    year_beyond_m: float


@dataclass(frozen=True)
class NoPlan:
    is_proven: bool


@dataclass(frozen=True)
class AdequacyCost:
    curve: list[Point]  # the feasible plans that carry more years than any cheaper one
    mean_year_m: float | None  # what a further year costs, over the whole curve
    knee: Knee | None
    chart: str
    budgets: TableFigures | None


def figures(reading: Reading) -> AdequacyCost | None:
    series = _budget_series(reading)
    by_budget = len({_budget_m(reading, result) for result in series}) > 1
    cases = series if by_budget else _cases_of_the_same_network(reading)
    cases = [result for result in cases if not result.lacks("adequacy")]
    distinct = {(result.plan.cost_m, result.metrics.adequacy_years) for result in cases}
    if not cases or (not by_budget and (not reading.grows or len(distinct) < _FEWEST_POINTS)):
        return None
    feasible = sorted(
        {_point(reading, result, by_budget) for result in cases if result.feasible},
        key=lambda point: (point.cost_m, -point.years, point.label),
    )
    curve = _rising(feasible)
    knee = _knee(curve)
    chart = adequacy_chart(
        curve=[point._replace(label=years_of(point.years)) for point in curve] if by_budget else curve,
        others=[point for point in feasible if point not in curve],
        failed=[_point(reading, result, by_budget) for result in cases if not result.feasible],
        failed_name="Budget with no feasible plan" if by_budget else "Breaks a limit",
        knee=knee,
        x=f"Investment ({reading.unit})",
    )
    return AdequacyCost(
        curve=curve,
        mean_year_m=1 / _slope(curve[0], curve[-1]) if len(curve) > 1 else None,
        knee=Knee(knee.cost_m, knee.years, 1 / _slope(curve[0], knee), 1 / _slope(knee, curve[-1])) if knee else None,
        chart=chart,
        budgets=_budget_table(reading, cases) if by_budget else None,
    )


def _budget_m(reading: Reading, result: CaseResult) -> float | None:
    return reading.case_of(result).constraints.budget_m


def _budget_series(reading: Reading) -> list[CaseResult]:
    """The searched cases that differ from the recommended one in nothing but their budget, by budget."""

    def no_budget(case: Case) -> dict[str, object]:
        return {"constraints": case.constraints.model_copy(update={"budget_m": None}), "label": None, "plan": None}

    def order(result: CaseResult) -> float:
        budget_m = _budget_m(reading, result)
        return math.inf if budget_m is None else budget_m

    without_budget = reading.case.changed(no_budget)
    searched = [result for result in reading.results if result.search]
    return sorted(
        (result for result in searched if reading.case_of(result).changed(no_budget) == without_budget), key=order
    )


def _cases_of_the_same_network(reading: Reading) -> list[CaseResult]:
    network = {"loads", "generators", "existing lines", "interfaces"}
    return [result for result in reading.results if network.isdisjoint(differences(reading, result))]


def _point(reading: Reading, result: CaseResult, by_budget: bool) -> Point:
    if by_budget and not result.feasible:
        return Point(_budget_m(reading, result) or 0, 0, "")
    assert result.metrics.adequacy_years is not None
    return Point(result.plan.cost_m, result.metrics.adequacy_years, "" if by_budget else reading.label(result))


def _rising(points: list[Point]) -> list[Point]:
    curve: list[Point] = []
    for point in points:
        if not curve or point.years > curve[-1].years:
            curve.append(point)
    return curve


def _slope(start: Point, end: Point) -> float:
    return (end.years - start.years) / (end.cost_m - start.cost_m)


def _knee(curve: list[Point]) -> Point | None:
    """The point furthest above the straight line between the curve's ends, if the curve is clearly flatter after it."""
    if len(curve) < 3:
        return None
    knee = max(curve[1:-1], key=lambda point: point.years - _slope(curve[0], curve[-1]) * point.cost_m)
    return knee if _slope(knee, curve[-1]) < _FLATTER * _slope(curve[0], knee) else None


def _budget_table(reading: Reading, cases: list[CaseResult]) -> TableFigures:
    header = ["<Budget", "Investment", "Adequacy (years)", "N-1 secure (years)", "<New circuits"]
    return TableFigures(header, [_budget_row(reading, result) for result in cases], _MOST_BUDGETS)


def _budget_row(reading: Reading, result: CaseResult) -> Row:
    budget_m = _budget_m(reading, result)
    budget = "No budget" if budget_m is None else as_given(budget_m)
    if not result.feasible:
        is_proven = result.search is not None and result.search.proven_infeasible
        return Row([budget, "–", "–", "–", NoPlan(is_proven)], "failed")
    cells = [
        budget,
        money(result.plan.cost_m),
        years_of(result.metrics.adequacy_years),
        years_of(result.metrics.secure_years),
        circuits_words(result.plan, _MOST_CORRIDORS),
    ]
    return Row(cells, "chosen" if result is reading.result else "")
