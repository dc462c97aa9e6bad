"""Futures: what each builds, the regret of each plan, and how firm the choice is."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from tnep_engine.archive.model import Alternative, FutureResult
from tnep_engine.archive.records import BuiltPlan
from tnep_engine.archive.wording import circuits_words, exact_percent, money, number, percent, year_name
from tnep_engine.errors import some
from tnep_engine.report.charts.fan_and_tree import Node, fan_chart, tree_chart
from tnep_engine.report.parts import Row
from tnep_engine.report.prose import plain
from tnep_engine.report.reading import EVEN_M, Reading
from tnep_engine.report.regrets import (
    MOST_COLUMNS,
    Compared,
    compared_plans,
    expected_m,
    or_infinity,
    regret_table,
    tipping_table,
)
from tnep_engine.report.returns import cumulative, held, return_curve
from tnep_engine.report.tables import TableFigures

_MOST_BRANCHES, _MOST_BREACHES, _MOST_NAMED = 6, 5, 8
_MOST_PROJECTS = 30


@dataclass(frozen=True)
class DecisionFigures:
    count: int
    by_regret: bool
    has_probabilities: bool
    known_from: int | None
    later_m: tuple[float, float] | None  # the least and the most that a future adds to what is committed to now
    largest_regret_m: float | None
    worst: str | None  # the future that has it
    expected_m: float | None
    value_of_waiting_m: float | None
    has_no_fixed_plan: bool
    assumptions: TableFigures
    projects: TableFigures | None
    never_built: int  # of the things on offer, those that no plan of this section has
    regrets: TableFigures | None  # none where they were left out
    regrets_file: str
    broken: list[Compared]
    fan_chart: str | None
    fan_is_of_returns: bool  # otherwise of costs, since building nothing breaks the limits
    fan_lacks: list[str]
    tree_chart: Callable[[str, str], str] | None  # from the words for the trunk and for building nothing
    tippings: TableFigures | None
    cheaper: Compared | None  # on average, than the chosen plan


def figures(reading: Reading) -> DecisionFigures | None:
    result, decision = reading.result, reading.result.decision
    if decision is None or len(result.futures) < 2:
        return None
    compared, known_from = compared_plans(reading, decision.alternatives), reading.case.decision.known_from
    later_m = [future.plan.cost_m - reading.committed.cost_m for future in result.futures]
    worst = max(result.futures, key=lambda future: future.regret_m or 0)
    fan, is_of_returns, lacking = _fan(reading)
    has_regrets = not result.lacks("regrets")
    is_ranked = has_regrets and result.feasible and len(result.objectives) == 1
    cheapest = min(compared, key=lambda plan: or_infinity(expected_m(reading, plan)))
    is_beaten = (
        is_ranked and or_infinity(expected_m(reading, cheapest)) < (expected_m(reading, compared[0]) or 0) - EVEN_M
    )
    by_regret, listed = reading.case.decision.rule == "least_regret", _listed_ids(reading, decision.alternatives)
    return DecisionFigures(
        count=len(result.futures),
        by_regret=by_regret,
        has_probabilities=any(future.probability is not None for future in reading.case.futures.values()),
        known_from=known_from,
        later_m=(min(later_m), max(later_m)) if known_from is not None and max(later_m) > EVEN_M else None,
        largest_regret_m=worst.regret_m if result.feasible else None,
        worst=worst.name if worst.regret_m else None,
        expected_m=expected_m(reading, compared[0]),
        value_of_waiting_m=decision.value_of_waiting_m,
        has_no_fixed_plan=any(
            alternative.kind == "fixed" and None in alternative.costs_m for alternative in decision.alternatives
        ),
        assumptions=_assumptions(reading),
        projects=_projects(reading, decision.alternatives, listed) if listed else None,
        never_built=len(reading.case.network.on_offer()) - len(listed),
        regrets=regret_table(reading, compared) if has_regrets else None,
        regrets_file=reading.file("regrets"),
        broken=[plan for plan in compared[1:] if plan.breach][:_MOST_BREACHES],
        fan_chart=fan,
        fan_is_of_returns=is_of_returns,
        fan_lacks=lacking,
        tree_chart=_tree(reading, known_from) if known_from is not None and result.branches else None,
        tippings=tipping_table(reading, compared) if is_ranked and not (by_regret or is_beaten) else None,
        cheaper=cheapest if is_beaten else None,
    )


def _assumptions(reading: Reading) -> TableFigures:
    """Only what differs between the futures."""
    cases, currency = reading.case.in_futures, reading.heading.currency
    columns = {
        "Load growth": [exact_percent(case.growth.load_rate) for case in cases],
        "Peak load (MW)": [number(case.peak_load_mw(reading.horizon), 0) for case in cases],
    }
    for technology in dict.fromkeys(name for case in cases for name in case.growth.capacity_rate):
        columns[f"Growth of {technology}"] = [
            exact_percent(case.growth.capacity_rate.get(technology, 0)) for case in cases
        ]
    columns[f"CO2 ({currency}/t)"] = [money(case.costs.co2_per_t) for case in cases]
    columns[f"Shed load ({currency}/MWh)"] = [money(case.costs.curtailment_per_mwh) for case in cases]
    columns["Unserved with the plan (MW)"] = [number(each.result.metrics.shed_mw) for each in reading.result.futures]
    columns = {title: cells for title, cells in columns.items() if len(set(cells)) > 1}
    others: dict[str, list[object]] = {
        "loads": [(case.network.buses, case.growth.conditions) for case in cases],
        "generators": [(case.network.generators, case.generation) for case in cases],
        "storage": [case.network.storage for case in cases],
        "profiles": [(case.growth.profiles, case.growth.load_profile) for case in cases],
        "prices": [(case.costs.losses, case.costs.adequacy) for case in cases],
    }
    rows = []
    for row, future in enumerate(reading.result.futures):
        also_differs = ", ".join(name for name, values in others.items() if values[row] != values[0])
        rows.append(
            Row([future.name, percent(future.probability), *(cells[row] for cells in columns.values()), also_differs])
        )
    return TableFigures(
        ["<Future", "Probability", *columns, "<Also differs from the first in"], rows, 15, reading.file("futures")
    )


def _built(plan: BuiltPlan, name: str) -> list[tuple[int, int]]:
    """The year and the number of each addition."""
    return [(row.year or 0, row.circuits) for row in plan.as_given() if row.id == name]


def _listed_ids(reading: Reading, alternatives: Sequence[Alternative]) -> list[str]:
    plans = [*(future.plan for future in reading.result.futures), *(alternative.plan for alternative in alternatives)]
    return list(dict.fromkeys(str(row.id) for plan in plans for row in plan.as_given()))


def _projects(reading: Reading, alternatives: Sequence[Alternative], names: list[str]) -> TableFigures:
    futures, rows = reading.result.futures, []
    is_wide = len(futures) <= MOST_COLUMNS

    def when(additions: Sequence[tuple[int, int]]) -> str:
        words = [(str(year) if reading.dated else "Yes") + (f" ×{n}" if n > 1 else "") for year, n in additions]
        return ", ".join(words) or "no"

    for name in names:
        built = [_built(future.plan, name) for future in futures]
        count = sum(map(bool, built))
        share = sum(future.probability for future, additions in zip(futures, built, strict=True) if additions)
        verdict = "All" if count == len(futures) else f"Some ({count})" if count else "Never"
        years = sorted({(year, 1) for additions in built for year, _ in additions})
        cells = [when(additions) for additions in built] if is_wide else [percent(share), when(years)]
        wanted = sum(
            bool(_built(alternative.plan, name)) for alternative in alternatives if alternative.kind == "own_best"
        )
        style = "chosen" if _built(reading.committed, name) else ""
        in_own_best = f"{wanted} of {len(futures)}" if alternatives else ""
        rows.append(((not style, -count, -wanted), Row([name, verdict, *cells, in_own_best], style)))
    titles = [f"<{future.name}" for future in futures] if is_wide else ["Probability", "<When"]
    header = ["<Project", "<Built in", *titles, "In own best plans"]
    ordered = [row for _, row in sorted(rows, key=lambda pair: pair[0])]
    return TableFigures(header, ordered, _MOST_PROJECTS, reading.file("future_plans"))


def _fan(reading: Reading) -> tuple[str | None, bool, list[str]]:
    """The chart, whether it is of returns, and the futures that it lacks."""
    results = [future.result for future in reading.result.futures]
    if reading.result.lacks("need", "yearly_costs"):
        return None, False, []
    curves = {
        result.name: return_curve(cumulative(result.need.years), cumulative(result.years))
        for result in results
        if result.need
    }
    is_of_returns = len(reading.result.terms) > 1 and sum(len(curve) > 1 for curve in curves.values()) > 1
    if not is_of_returns:
        curves = {
            result.name: {year: cost_m or 0 for year, cost_m in cumulative(result.years).items()} for result in results
        }
    drawn = {name: curve for name, curve in curves.items() if curve}
    years = sorted({year for curve in drawn.values() for year in curve})
    if not reading.result.feasible or len(years) < 2 or not any(any(curve.values()) for curve in drawn.values()):
        return None, is_of_returns, []
    drawn, mean = {name: {year: held(curve, year) for year in years} for name, curve in drawn.items()}, {}
    if len(drawn) == len(results):
        shares = dict(zip(drawn, reading.case.probabilities, strict=True))
        mean = {year: sum(shares[name] * curve[year] for name, curve in drawn.items()) for year in years}
    y = f"{'Return' if is_of_returns else 'Cost'} ({reading.unit})"
    return fan_chart(drawn, mean, y), is_of_returns, [name for name in curves if name not in drawn]


def _tree(reading: Reading, known_from: int) -> Callable[[str, str], str]:
    now, same = reading.committed, defaultdict[object, list[FutureResult]](list)
    for future in reading.result.futures:
        same[future.plan.lines, future.plan.equipment].append(future)
    groups = sorted(same.values(), key=lambda futures: -round(sum(future.probability for future in futures), 6))

    @cache
    def chart(trunk_title: str, nothing: str) -> str:
        def words(plan: BuiltPlan) -> str:
            return (
                f"{money(plan.cost_m)} million: {circuits_words(plan, _MOST_NAMED)}"
                if plan.takes_offers
                else plain(nothing)
            )

        def title(futures: Sequence[FutureResult]) -> str:
            return f"{percent(sum(each.probability for each in futures))}: {some((each.name for each in futures), 3)}"

        branches = [Node(title(futures), words(futures[0].plan.beyond(now))) for futures in groups]
        if len(groups) > _MOST_BRANCHES:
            rest = [future for futures in groups[_MOST_BRANCHES - 1 :] for future in futures]
            costs_m = [future.plan.cost_m - now.cost_m for future in rest]
            branches[_MOST_BRANCHES - 1 :] = [
                Node(title(rest), f"{money(min(costs_m))} to {money(max(costs_m))} million")
            ]
        return tree_chart(Node(plain(trunk_title), words(now)), year_name(known_from), branches)

    return chart
