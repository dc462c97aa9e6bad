"""Trade-offs: each Pareto front with its choice."""

from collections.abc import Sequence
from dataclasses import dataclass

from tnep_engine.archive.model import CaseResult, FrontPoint
from tnep_engine.archive.wording import money, objective_name
from tnep_engine.report.charts.comparison import front_chart
from tnep_engine.report.parts import Row
from tnep_engine.report.reading import Reading, capital
from tnep_engine.report.tables import TableFigures

_MOST_FRONTS, _MOST_RANKS = 3, 5


@dataclass(frozen=True)
class Front:
    label: str
    plans: int
    objectives: list[str]
    weights: list[str]  # empty where they are equal
    chart: str | None  # none for a front of one plan
    memberships: TableFigures
    file: str


def figures(reading: Reading) -> list[Front]:
    """The recommended case's comes first."""
    results = [result for result in reading.results if result.front]
    results.sort(key=lambda result: result is not reading.result)
    return [_front(reading, result) for result in results[:_MOST_FRONTS]]


def _front(reading: Reading, result: CaseResult) -> Front:
    case, front = reading.case_of(result), result.front
    objectives = [objective_name(objective) for objective in case.objectives]
    chosen = next((point for point in front if result.has_chosen(point)), front[0])
    axes = [f"{capital(name)} ({reading.unit})" for name in objectives]
    return Front(
        label=reading.label(result),
        plans=len(front),
        objectives=objectives,
        weights=[f"{weight:g}" for weight in getattr(case.algorithm, "weights", None) or ()],
        chart=front_chart(axes, [point.objectives for point in front], chosen.objectives) if len(front) > 1 else None,
        memberships=_memberships(front, chosen, objectives, ranks=_MOST_RANKS if result is reading.result else 1),
        file=reading.file("front", result),
    )


def _memberships(front: Sequence[FrontPoint], chosen: FrontPoint, objectives: list[str], ranks: int) -> TableFigures:
    """The leading plans, and the best in each objective."""
    ranked = sorted(front, key=lambda point: (point is not chosen, -point.membership))
    ends = [min(front, key=lambda point: (point.objectives[i], -point.membership)) for i in range(len(objectives))]
    decimals, rows = _membership_decimals(len(front)), []
    for rank, point in enumerate(ranked, 1):
        least_in = [name for name, end in zip(objectives, ends, strict=True) if end is point]
        if point is chosen:
            role = "Chosen"
        elif rank <= ranks:
            role = f"Rank {rank}"
        elif least_in:
            role = f"Least {least_in[0]}"
        else:
            continue
        cells = [role, str(point.plan.circuits), *map(money, point.objectives), f"{point.membership:.{decimals}f}"]
        rows.append(Row(cells, "chosen" if point is chosen else ""))
    return TableFigures(["<Plan", "Circuits", *map(capital, objectives), "Membership"], rows)


def _membership_decimals(plans: int) -> int:
    """The more plans a front has, the closer their memberships lie."""
    if plans > 300:
        return 7
    return 6 if plans > 30 else 4
