"""Plans from rounding a linear relaxation, to start an economic search from.

Existing lines obey Ohm's law. A candidate may be built in any fraction, and carries any flow within that share of its
rating; an upgrade likewise, with the rating that it adds. A reservoir runs as its inflow comes. Other equipment and the
yearly limits are left to the prices.
The model sees all the legs of a chain at once, where a search that adds one circuit at a time sees none pay.
"""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow import linear
from tnep_engine.flow.linear_model import LinearModel, Term
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.planning.problem import Problem
from tnep_engine.search.sampling import Sampler

_MOST_STEPS, _VARIABLES = 24, 12_000  # it takes as many steps as fit, and at least one
_CHORDS = 4  # of a quadratic offer
_PENALTY = 10  # on load that may not be shed, times the scarcity price
_LOADING_IF_SECURE = 0.75  # the model has no outages, so it keeps this much in hand instead


class Relaxed(NamedTuple):
    design: Ints  # by candidate: the one that is cheapest for its rating
    circuits: Floats  # by stage and candidate


def relaxed(problem: Problem, variables: int = _VARIABLES) -> Relaxed:
    """Each stage is solved by itself, and keeps what the one before has built."""
    grid, table = problem.grid, problem.grid.candidates
    load_mw = np.abs(grid.resources.total_mw(grid.horizon)).max() + 1
    rating_mw = np.minimum(grid.branches.rating_mva, load_mw)
    per_mw = table.cost_m[: len(rating_mw), 1] / rating_mw
    design = np.array(
        [
            per_mw[first : first + count].argmin()
            for first, count in zip(table.first_branch, table.design_count, strict=False)
        ],
        int,
    )
    size = grid.bus_count + len(grid.branches.designs) + len(grid.units.block_unit)
    few = grid.with_sample(
        Sampler(grid, keeps_cycles=False).drawn(int(np.clip(variables // size, 1, _MOST_STEPS)), np.zeros(0, int))
    )
    circuits = np.zeros((len(grid.stages), len(design)))
    for stage in range(len(grid.stages)):
        problem.deadline.check()
        circuits[stage:] = _stage(
            few, stage, table.first_branch + design, rating_mw, circuits[stage], problem.deadline.seconds_left
        )
    return Relaxed(design, circuits)


def _stage(grid: Grid, stage: int, branch: Ints, rating_mw: Floats, standing: Floats, seconds: float) -> Floats:
    model, table, limits, base = LinearModel(0, 0), grid.candidates, grid.case.constraints, grid.solver_base_mva
    cost_m = table.cost_m[branch, 1]
    weight = grid.candidate_weights[stage, : len(branch)] if "investment" in grid.case.named_terms else 0
    most = np.where(table.first_stage <= stage, table.max_new, 0)[: len(branch)]
    built = model.variables(len(branch), standing, most, weight * cost_m)
    if limits.budget_m is not None:
        model.sums(1, -np.inf, limits.budget_m, (0, built, cost_m))
    circuits = grid.line_circuits(grid.stages[stage])
    lines = linear.Lines(np.flatnonzero(circuits), circuits[circuits != 0])
    yearly_m = grid.discount(grid.operating_years(stage)).sum() / 1e6
    for snapshot in grid.period(grid.stages[stage]):
        loading = limits.max_loading * (_LOADING_IF_SECURE if grid.case.keeps_dispatch else 1) * snapshot.rating_factor
        low, high = grid.branches.flow_limits_mw(loading)
        each_mw, upgrades = loading * rating_mw, slice(table.circuit_count, None)
        added_mw = each_mw[branch]
        old_mw = (circuits * each_mw[: len(circuits)])[table.upgraded_line]
        added_mw[upgrades] = np.maximum(table.upgraded_circuits * added_mw[upgrades] - old_mw, 0)
        new = linear.NewCircuits(branch, built, added_mw / base, np.ones(len(branch)))
        state = linear.State(model, grid, lines, new, linear.FlowLimits(low / base, high / base), can_be_waived=False)
        linear.add_ohms_law(state)
        linear.add_thermal_limit_if_built(state)
        injections = _supply(model, grid, snapshot, max(snapshot.hours, 1) * yearly_m * base)
        linear.add_power_balance(state, injections, (snapshot.least_injection_mw - snapshot.demand_mw) / base)
        if not grid.interfaces.unit_sign.any():
            no_links = [(built[:0], np.zeros(0))] * len(grid.interfaces.ids)
            linear.add_interface_limits(state, snapshot, no_links, (built, grid.interfaces.raise_mw[:, : len(built)]))
    values = model.solve_relaxed(seconds)
    return standing if values is None else values[built].clip(standing, most)


def _supply(model: LinearModel, grid: Grid, snapshot: Snapshot, weight: float) -> list[Term]:
    units, base, named = grid.units, grid.solver_base_mva, grid.case.named_terms
    chords = np.where(units.block_quadratic > 0, _CHORDS, 1)
    block = np.repeat(np.arange(len(chords)), chords)
    span_mw, owner = (snapshot.block_span_mw / chords)[block], units.block_unit[block]
    middle_mw = span_mw * (np.arange(len(block)) - np.searchsorted(block, block) + 0.5)
    price = snapshot.block_price[block] + 2 * units.block_quadratic[block] * middle_mw
    output = model.variables(len(block), 0, span_mw / base, weight * price if "production" in named else 0)
    terms: list[Term] = [
        (units.bus[owner], output, units.share[owner]),
        (units.far_bus[owner], output, units.far_share[owner]),
    ]
    resources = snapshot.resources
    if resources.has_storage:
        run_mw = resources.inflow_mw(np.array([snapshot.step]))[0] * resources.stores.discharge_efficiency
        fed = np.flatnonzero(run_mw)
        terms.append(
            (
                resources.stores.bus[fed],
                model.variables(len(fed), 0, np.minimum(run_mw, resources.stores.power_mw)[fed] / base),
                1,
            )
        )
    chosen_mw = snapshot.optional_demand_mw if grid.sheds_by_choice else np.zeros(grid.bus_count)
    penalty, (drawn_mw, forced_mw) = np.full(grid.bus_count, _PENALTY * snapshot.scarcity_price), snapshot.forced_mw
    for most_mw, shed_price, sign in (
        (chosen_mw, grid.shed_price, 1),
        (np.maximum(snapshot.demand_mw, 0) - chosen_mw + drawn_mw, penalty, 1),
        (forced_mw, penalty, -1),
    ):
        buses = np.flatnonzero(most_mw > 0)
        terms.append((buses, model.variables(len(buses), 0, most_mw[buses] / base, weight * shed_price[buses]), sign))
    return terms
