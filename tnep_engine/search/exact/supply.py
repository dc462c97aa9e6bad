"""What can be injected at the buses in one state of the disjunctive model: units, links and shed load.

A snapshot here has all the units and stores that may be built. Each of those is scaled by the share that is.
"""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.islands import islands_of
from tnep_engine.flow.linear_model import LinearModel, Term
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.contingencies import FixedOutage
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.snapshot import Snapshot

_TANGENTS = 30


class Injections(NamedTuple):
    terms: list[Term]
    fixed_mw: Floats
    block: Ints | None = None  # the variables of a dispatch
    taken_up: Term | None = None  # by the references under a schedule
    shed: Ints | None = None  # by bus, where that is a choice


class Supply:
    """Of one stage. `fleet_share` has the variable of each generator, link and store on offer."""

    def __init__(self, grid: Grid, model: LinearModel, stage: int, fleet_share: Ints) -> None:
        self.grid, self.model, self.stage, self.base = grid, model, stage, grid.solver_base_mva
        is_offered, units = grid.resources.catalogue.is_offered, len(grid.units.bus)
        share = np.full(len(is_offered), model.variables(1, 1, 1)[0] if len(is_offered) else 0)
        share[is_offered] = fleet_share
        self.unit_share, self.store_share = share[:units], share[units:]
        self.offered = np.flatnonzero(is_offered[:units])

    def scheduled(self, snapshot: Snapshot, lines: Ints) -> Injections:
        """The first reference in each island of these lines takes up the rest."""
        references = np.flatnonzero(self.grid.reference)
        references = references[np.unique(islands_of(self.grid, lines)[references], return_index=True)[1]]
        injections = self._at_output(snapshot, snapshot.schedule_mw)
        injections.terms.append((references, self.model.variables(len(references), -np.inf), 1))
        return injections._replace(taken_up=injections.terms[-1])

    def dispatched(self, snapshot: Snapshot, intact: bool) -> Injections:
        grid, model, units, base = self.grid, self.model, snapshot.units, self.base
        hourly = self.hourly_m(snapshot) if intact else 0.0
        weight, owner = hourly if "production" in grid.case.named_terms else 0, units.block_unit
        block = model.variables(len(owner), 0, snapshot.block_span_mw / base, weight * snapshot.block_price * base)
        self._add_output_if_built(snapshot, block)
        if weight:
            self._add_cost_at_minimum(snapshot, weight)
            self._add_tangents(snapshot, block, weight)
        injections = self._at_output(snapshot, snapshot.least_mw)
        injections.terms.append((units.bus[owner], block, units.share[owner]))
        injections.terms.append((units.far_bus[owner], block, units.far_share[owner]))
        if not intact:
            injections.terms.extend(self.reservoirs(snapshot))
        if intact and grid.sheds_by_choice:
            most = snapshot.optional_demand_mw / base
            shed = model.variables(grid.bus_count, 0, most, hourly * grid.shed_price * base)
            injections.terms.append((np.arange(grid.bus_count), shed, 1))
            injections = injections._replace(shed=shed)
        return injections._replace(block=block)

    def less(self, snapshot: Snapshot, injections: Injections, fixed: FixedOutage) -> Injections:
        """The same variables, without what a contingency takes out of them."""
        units, owner, lost = snapshot.units, snapshot.units.block_unit, np.zeros(len(snapshot.exists))
        lost[list(fixed.unit_share)] = list(fixed.unit_share.values())
        change = self._of_units(
            snapshot, snapshot.schedule_mw if injections.block is None else snapshot.least_mw, -lost
        )
        if injections.block is not None:
            change.terms.append((units.bus[owner], injections.block, -(lost * units.share)[owner]))
            change.terms.append((units.far_bus[owner], injections.block, -(lost * units.far_share)[owner]))
        if injections.taken_up:
            references, variables, _ = injections.taken_up
            plants = snapshot.exists & (units.far_share == 0)
            shares = [lost[plants & (units.bus == bus)][:1].sum() for bus in references]
            change.terms.append((references, variables, -np.array(shares)))
        for bus, added_mw in fixed.added_mw.items():
            load_share = fixed.load_share.get(bus, 0)
            change.fixed_mw[bus] += load_share * snapshot.load_mw[bus] + added_mw
            if injections.shed is not None:
                change.terms.append((bus, injections.shed[[bus]], -load_share))
        return Injections(injections.terms + change.terms, injections.fixed_mw + change.fixed_mw)

    def output(self, snapshot: Snapshot, injections: Injections, by_unit: Floats) -> tuple[Ints, Floats]:
        """Σ by_unit·output, as variables and their weights."""
        fixed_mw = snapshot.schedule_mw if injections.block is None else snapshot.least_mw
        variables, weights = self.unit_share, by_unit * fixed_mw / self.base
        if injections.block is not None:
            variables = np.append(variables, injections.block)
            weights = np.append(weights, by_unit[snapshot.units.block_unit])
        return variables[weights != 0], weights[weights != 0]

    def reservoirs(self, snapshot: Snapshot) -> list[Term]:
        """Where a step stands alone, a store with an inflow may give all its power."""
        stores = snapshot.resources.stores
        fed = np.flatnonzero((stores.inflow_mw > 0) & snapshot.resources.has_storage)
        given = self.model.variables(len(fed))
        self.model.each(-np.inf, 0, (given, 1), (self.store_share[fed], -stores.power_mw[fed] / self.base))
        return [(stores.bus[fed], given, 1)]

    def hourly_m(self, snapshot: Snapshot) -> float:
        """The present value of one unit of money an hour in this step, if its costs count."""
        is_costed = snapshot.year == self.grid.stages[self.stage]
        return snapshot.hours * self.grid.operation_weights[self.stage] / 1e6 if is_costed else 0.0

    def most_injected(self, snapshot: Snapshot) -> Floats:
        """By bus: a bound on the size of all that can vary there."""
        units, stores, buses = snapshot.units, snapshot.resources.stores, self.grid.bus_count
        size_mw = np.bincount(units.block_unit, snapshot.block_span_mw, len(units.bus)).astype(float)
        fixed_mw = np.abs(snapshot.least_mw) + np.abs(snapshot.schedule_mw) + np.abs(units.standing_loss_mw)
        size_mw[self.offered] += fixed_mw[self.offered]
        by_bus_mw = np.bincount(units.bus, size_mw, buses) + np.bincount(stores.bus, stores.most_mw, buses)
        by_bus_mw = by_bus_mw + np.bincount(units.far_bus, size_mw * np.abs(units.far_share), buses)
        return (by_bus_mw + snapshot.optional_demand_mw) / self.base

    def _at_output(self, snapshot: Snapshot, output_mw: Floats) -> Injections:
        injections = self._of_units(snapshot, output_mw, np.ones(len(output_mw)))
        return injections._replace(fixed_mw=injections.fixed_mw - snapshot.demand_mw)

    def _of_units(self, snapshot: Snapshot, output_mw: Floats, times: Floats) -> Injections:
        """That of a unit on offer goes with the share that is built."""
        units, offered, fixed_mw, terms = snapshot.units, self.offered, np.zeros(self.grid.bus_count), list[Term]()
        for bus, mw in (
            (units.bus, times * (output_mw * units.share - units.standing_loss_mw)),
            (units.far_bus, times * output_mw * units.far_share),
        ):
            np.add.at(fixed_mw, np.delete(bus, offered), np.delete(mw, offered))
            terms.append((bus[offered], self.unit_share[offered], mw[offered] / self.base))
        return Injections(terms, fixed_mw)

    def _add_output_if_built(self, snapshot: Snapshot, block: Ints) -> None:
        """block ≤ span·share"""
        is_offered = np.isin(snapshot.units.block_unit, self.offered)
        share = self.unit_share[snapshot.units.block_unit[is_offered]]
        self.model.each(-np.inf, 0, (block[is_offered], 1), (share, -snapshot.block_span_mw[is_offered] / self.base))

    def _add_cost_at_minimum(self, snapshot: Snapshot, weight: float) -> None:
        cost = weight * snapshot.cost_per_h(snapshot.least_mw)
        paying = self.model.variables(len(self.offered), cost=cost[self.offered])
        self.model.each(0, 0, (paying, 1), (self.unit_share[self.offered], -1))
        self.model.offset += float(np.delete(cost, self.offered).sum())

    def _add_tangents(self, snapshot: Snapshot, block: Ints, weight: float) -> None:
        """square ≥ 2·at·block − at²·share. Tangents lie below a square, so the bound holds."""
        units, curved = snapshot.units, np.flatnonzero(snapshot.units.block_quadratic)
        square = self.model.variables(len(curved), cost=weight * units.block_quadratic[curved] * self.base**2)
        reach = np.minimum(snapshot.block_span_mw[curved], np.abs(snapshot.load_mw).sum()) / self.base
        for at in np.linspace(0, 1, _TANGENTS + 1)[1:, None] * reach:
            share = self.unit_share[units.block_unit[curved]]
            self.model.each(0, np.inf, (square, 1), (block[curved], -2 * at), (share, at**2))
