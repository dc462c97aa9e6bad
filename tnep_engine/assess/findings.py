"""The warnings of a result: what only solving the plan can show."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from tnep_engine.archive.model import Breach, Valuation, YearState
from tnep_engine.archive.wording import breach_words, has_calendar, megawatts, number, year_name
from tnep_engine.assess.breaches import breaches_in
from tnep_engine.assess.timeline import points_in
from tnep_engine.errors import count
from tnep_engine.flow.dc.flow import DcFlow
from tnep_engine.flow.dc.opf import DcOpf
from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan
from tnep_engine.planning.operation import Evaluator
from tnep_engine.scenario.model import VarSources

_NOTABLE_PU = 5e-4


def warnings(
    evaluator: Evaluator, plan: Plan, feasible: bool, years: Sequence[YearState], valuation: Sequence[Valuation]
) -> Iterator[str]:
    grid = evaluator.grid
    points = [
        point for year in dict.fromkeys((*grid.stages, grid.horizon)) for point in points_in(evaluator, plan, year)
    ]
    if isinstance(evaluator, DcFlow):
        yield from _overdrawn_references(grid, points)
    elif not isinstance(evaluator, DcOpf) and evaluator.solver.failures:
        failed = count(evaluator.solver.failures, "AC solve")
        yield f"{failed} for this plan did not converge. Each ends its adequacy, or counts as the loss of all load."
    for row in valuation:
        if row.built and row.npv_m < 0:
            plant = f"The predicted {row.technology} plant at bus {row.bus}"
            yield f"{plant} loses money ({number(row.npv_m)} million), so investors may not build it."
    if not all(point.converged for point in points if point.snapshot.year == grid.horizon):
        yield "No operating point was found at the horizon, so the figures that depend on it are missing."
    if feasible:
        yield from _failures_between_stages(evaluator, plan)
    if feasible and grid.sheds_by_choice:
        yield from _unpriced_shedding(grid, years)
    if not isinstance(evaluator, DcFlow):
        yield from _limits_of_the_solvers(grid, points)


def _overdrawn_references(grid: Grid, points: list[OperatingPoint]) -> Iterator[str]:
    """A reference takes up any imbalance, whether or not its plant could. This names its worst moment."""
    plants = slice(grid.units.generator_count)
    for bus in np.flatnonzero(grid.reference):
        here, moments = grid.units.bus[plants] == bus, []
        for point in points:
            snapshot = point.snapshot
            output_mw = point.output_mw[plants][here].sum() + np.asarray(point.taken_up_mw)[bus]
            least_mw, most_mw = snapshot.p_min_mw[plants][here].sum(), snapshot.p_max_mw[plants][here].sum()
            moments.append(
                (max(output_mw - most_mw, least_mw - output_mw), snapshot.year, output_mw, least_mw, most_mw)
            )
        beyond_mw, year, output_mw, least_mw, most_mw = max(moments)
        if beyond_mw > _NOTABLE_PU * grid.solver_base_mva:
            able = f"at most {megawatts(most_mw)}" if output_mw > most_mw else f"no less than {megawatts(least_mw)}"
            when = f" in {year_name(year)}" if has_calendar(grid.case) else ""
            supplies = f"Reference bus {grid.bus_ids[bus]} supplies {megawatts(output_mw)}{when}"
            yield f"{supplies}, and its generators can give {able}. The plan does not mend that."


def _failures_between_stages(evaluator: Evaluator, plan: Plan) -> Iterator[str]:
    """One warning for each run of years in which the plan breaks a limit that nobody asked it to keep."""
    grid = evaluator.grid
    found: dict[int, Breach | None] = {
        year: None if year in grid.checked_years else next(breaches_in(evaluator, plan, year), None)
        for year in range(grid.stages[0], grid.horizon + 1)
    }
    for _, run in groupby(found.items(), key=lambda pair: pair[1] is None):
        if failures := {year: breach for year, breach in run if breach}:
            first, last, years = min(failures), max(failures), _span(list(failures))
            where = "after its last stage" if first > grid.stages[-1] else "between its stages"
            alike = [breach for breach in failures.values() if breach.kind == failures[last].kind]
            worst = max(alike, key=lambda breach: round(abs(breach.value or 0), 4))
            yield (
                f"The plan breaks a limit {where}, {years}: {breach_words(worst, grid.case)}. "
                "To plan for every year, set growth.check_every_year: true."
            )


def _unpriced_shedding(grid: Grid, years: Sequence[YearState]) -> Iterator[str]:
    """Each year costs what its stage's own year does, so load that is shed only later costs nothing."""
    shed_mw = {state.year: state.shed_mw or 0 for state in years if state.year <= grid.horizon}
    notable_mw = _NOTABLE_PU * grid.solver_base_mva
    if worse := [year for year, mw in shed_mw.items() if mw > shed_mw[grid.stages[grid.stage_in(year)]] + notable_mw]:
        most = megawatts(max(shed_mw[year] for year in worse))
        yield (
            f"The plan sheds more load between its stages than its costs count: up to {most}, {_span(worse)}. "
            "To price it, add those years to growth.stages."
        )


def _span(years: Sequence[int]) -> str:
    return f"in {year_name(years[0])}" if len(years) == 1 else f"from {year_name(years[0])} to {year_name(years[-1])}"


def _limits_of_the_solvers(grid: Grid, points: list[OperatingPoint]) -> Iterator[str]:
    """Each constant of ours that has shaped the result."""
    network, held_mw = grid.case.network, dict[str, float]()
    names = [f"generator {unit.id}" for unit in network.generators] + [f"link {link.id}" for link in network.links]
    for point in points:
        for unit in np.flatnonzero(point.snapshot.at_stand_in(point.output_mw)):
            held_mw[names[unit]] = point.output_mw[unit]
    for name, output_mw in list(held_mw.items())[:1]:
        yield (
            f"Nothing in the scenario limits {name}, so the solver stopped it at {megawatts(output_mw)}. "
            "The costs and flows mean nothing until you give it a real p_min_mw and p_max_mw."
        )
    if any(point.blurred for point in points):
        yield (
            "The prices in use are too far apart for the AC solver, so the dispatch and the bus prices may be wrong. "
            "Bring the dearest within 10,000 times the ordinary offers."
        )
    sources, default_mvar = grid.case.costs.var_sources, VarSources.model_fields["max_mvar"].default
    largest_mvar = max((point.ac.var_mvar.max() for point in points if point.ac), default=0)
    if sources and sources.max_mvar == default_mvar and largest_mvar > 0.999 * default_mvar:
        yield f"A VAr source is held at {default_mvar:,} MVAr. To allow more, set costs.var_sources.max_mvar."
