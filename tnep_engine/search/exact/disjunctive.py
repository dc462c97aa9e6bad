"""The disjunctive model of DC expansion planning. Power is in per unit, and money in millions at present value.

A binary says that a circuit stands in a stage. Each state (a snapshot, intact or after one outage) has its own
angles and flows. A circuit that stands obeys flow = susceptance × angle; one that does not carries nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from tnep_engine.flow import linear
from tnep_engine.flow.deadline import Deadline
from tnep_engine.flow.evaluator import abilities_of
from tnep_engine.flow.islands import graph_of, islands_of
from tnep_engine.flow.linear_model import LinearModel, Term
from tnep_engine.grid.arrays import Flags, Floats, Ints
from tnep_engine.grid.changes import Contingency
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, network_in
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.search.exact.angle_bounds import angle_bounds
from tnep_engine.search.exact.investment import Investment

_TANGENTS = 30
_NONE = np.zeros(0, int)


class _Dispatch(NamedTuple):
    injections: list[Term]
    fixed_mw: Floats


class NoValidBoundError(Exception):
    """No big-M can be derived, so the model would not be exact."""


class Disjunctive:
    def __init__(self, grid: Grid, model: LinearModel, deadline: Deadline) -> None:
        self.grid, self.model, self.named = grid, model, grid.case.named_terms
        self.redispatches = abilities_of(grid.case).redispatches
        self.investment = Investment(grid, model)
        self.branch, self.candidate, self.number, self.stands = (
            self.investment.branch,
            self.investment.candidate,
            self.investment.number,
            self.investment.stands,
        )
        self._bounds: dict[bytes, Floats] = {}
        self._dispatches: dict[tuple[int, int], _Dispatch] = {}  # of the intact states, by year and step
        for year in grid.checked_years:
            if grid.case.growth.profiles is None or self.has_costs(year):
                for snapshot in grid.period(year):
                    deadline.check()
                    self.add_step(snapshot)

    def has_costs(self, year: int) -> bool:
        return year in self.grid.stages and not self.named.isdisjoint({"production", "curtailment"})

    def add_step(self, snapshot: Snapshot) -> bool:
        """Requires the intact network to hold in this step. False if it already has to."""
        is_new = (snapshot.year, snapshot.step) not in self._dispatches
        if is_new:
            self._state(self.grid.stage_in(snapshot.year), snapshot)
        return is_new

    def add_outage(self, stage: int, snapshot: Snapshot, contingency: Contingency, plan: Plan) -> None:
        """Requires the network to survive this loss of a circuit, as `plan` does not."""
        branches, limits = self.grid.branches, self.grid.case.constraints
        ((lost, _),) = contingency.changes
        # A circuit that is not built cannot be lost, and with `exempt_radial` nor can one without a way round it.
        needed = self._way_round(plan, snapshot.year, lost) if limits.exempt_radial else np.zeros(0, int)
        looser = (branches.emergency_mva >= limits.max_loading * branches.rating_mva).all()
        if limits.exempt_radial or not looser or self.grid.sheds_by_choice:
            needed = np.append(needed, np.flatnonzero((self.branch == lost) & (self.number == 1)))
        self.add_step(snapshot)
        self._state(stage, snapshot, contingency, self.stands[stage, needed])

    def _state(
        self, stage: int, snapshot: Snapshot, contingency: Contingency | None = None, needed: Ints = _NONE
    ) -> None:
        """A contingency's state binds only where all the `needed` binaries are 1."""
        grid, intact = self.grid, contingency is None
        circuits, present = grid.line_circuits(snapshot.year).copy(), np.ones(len(self.branch), bool)
        for branch, change in contingency.changes if contingency else ():
            if branch < len(circuits):
                circuits[branch] += change
            present &= (self.branch != branch) | (self.number > -change)
        lines = linear.Lines(np.flatnonzero(circuits), circuits[circuits != 0])
        limits = linear.FlowLimits(*self._flow_limits(snapshot, intact))
        big_m = self._big_m(lines.branch, present, limits)
        new = linear.NewCircuits(self.branch[present], self.stands[stage, present], big_m)

        state = linear.State(self.model, grid, lines, new, limits, can_be_waived=len(needed) > 0)
        linear.add_ohms_law(state)
        linear.add_ohms_law_if_built(state)
        linear.add_thermal_limit_if_built(state)
        injections: list[Term] = []
        if not intact and grid.case.keeps_dispatch:
            injections, fixed_mw = self._dispatches[snapshot.year, snapshot.step]
            if len(needed):
                injections = [*injections, linear.free_injections_if_waived(state, self._most_injected(snapshot))]
        else:
            fixed_mw = self._supply(stage, snapshot, intact, lines.branch, injections)
        if intact:
            self._dispatches[snapshot.year, snapshot.step] = _Dispatch(injections, fixed_mw)
        if len(needed):
            linear.add_waiver_unless_built(state, needed)
        linear.add_power_balance(state, injections, fixed_mw / grid.solver_base_mva)

    def _most_injected(self, snapshot: Snapshot) -> Floats:
        """By bus: the size of what its blocks and its shedding can add."""
        units, owner, buses = self.grid.units, self.grid.units.block_unit, self.grid.bus_count
        near = np.bincount(units.bus[owner], snapshot.block_span_mw, buses)
        far = np.bincount(units.far_bus[owner], snapshot.block_span_mw * np.abs(units.far_share[owner]), buses)
        return (near + far + snapshot.optional_demand_mw) / self.grid.solver_base_mva

    def _big_m(self, lines: Ints, present: Flags, limits: linear.FlowLimits) -> Floats:
        branches, new = self.grid.branches, self.branch[present]
        susceptance, shift = np.abs(branches.susceptance_mw / self.grid.solver_base_mva), np.abs(branches.shift_rad)
        span_rad = np.maximum(-limits.low, limits.high) / susceptance + shift
        key = lines.tobytes() + span_rad.tobytes()
        if key not in self._bounds:
            self._bounds[key] = angle_bounds(self.grid, lines, span_rad)
        big_m = susceptance[new] * (self._bounds[key][self.candidate[present]] + shift[new])
        if not np.isfinite(big_m).all():
            raise NoValidBoundError
        return big_m

    def _flow_limits(self, snapshot: Snapshot, intact: bool) -> tuple[Floats, Floats]:
        branches, factor = self.grid.branches, snapshot.rating_factor
        emergency = -factor * branches.emergency_mva, factor * branches.emergency_mva
        low, high = branches.flow_limits_mw(factor * self.grid.case.constraints.max_loading) if intact else emergency
        if (branches.susceptance_mw > 0).all():
            # With positive reactances no flow runs in a loop, so none exceeds all that is drawn or shifted.
            units = np.maximum(np.abs(snapshot.schedule_mw), np.maximum(-snapshot.least_mw, 0))
            if self.redispatches:
                units = np.where(snapshot.units.far_share == 0, units, np.maximum(snapshot.most_mw, units))
            circuits = np.array(
                [getattr(d.row, "circuits", 0) or getattr(d.row, "max_new", 0) for d in branches.designs]
            )
            shifted = 2 * np.abs(circuits * branches.susceptance_mw * branches.shift_rad).sum()
            most = (
                np.abs(snapshot.demand_mw).sum() + units.sum() + np.abs(snapshot.units.standing_loss_mw).sum() + shifted
            )
            low, high = np.maximum(low, -most), np.minimum(high, most)
        return low / self.grid.solver_base_mva, high / self.grid.solver_base_mva

    def _supply(self, stage: int, snapshot: Snapshot, intact: bool, lines: Ints, terms: list[Term]) -> Floats:
        """Adds the injections that can vary to `terms`, and returns the fixed ones."""
        grid, model, units, base = self.grid, self.model, self.grid.units, self.grid.solver_base_mva
        if not self.redispatches:
            references = np.flatnonzero(grid.reference)
            island = islands_of(grid, lines)
            references = references[np.unique(island[references], return_index=True)[1]]
            terms.append((references, model.variables(len(references), -np.inf), 1))
            return units.injection_mw(snapshot.schedule_mw, grid.bus_count) - snapshot.demand_mw
        costed = intact and snapshot.year == grid.stages[stage]
        hourly = snapshot.hours * grid.discount(grid.operating_years(stage)).sum() / 1e6 if costed else 0.0
        weight, owner, span = hourly if "production" in self.named else 0, units.block_unit, snapshot.block_span_mw
        block = model.variables(len(owner), 0, span / base, weight * snapshot.block_price * base)
        model.offset += weight * float(units.cost_per_h(snapshot.least_mw) @ snapshot.exists)
        terms += [(units.bus[owner], block, units.share[owner]), (units.far_bus[owner], block, units.far_share[owner])]
        if weight and (curved := np.flatnonzero(units.block_quadratic)).size:
            square = model.variables(len(curved), cost=weight * units.block_quadratic[curved] * base**2)
            for share in np.linspace(0, 1, _TANGENTS + 1)[1:]:  # tangents lie below a square, so the bound holds
                at = share * np.minimum(span[curved], np.abs(snapshot.load_mw).sum()) / base
                model.each(-(at**2), np.inf, (square, 1), (block[curved], -2 * at))
        if intact and grid.sheds_by_choice:
            shed = model.variables(
                grid.bus_count, 0, snapshot.optional_demand_mw / base, hourly * grid.shed_price * base
            )
            terms.append((np.arange(grid.bus_count), shed, 1))
        return snapshot.least_injection_mw - snapshot.demand_mw

    def _way_round(self, plan: Plan, year: int, lost: int) -> Ints:
        """The new circuits on a path that joins the ends of the lost circuit without it."""
        branches = self.grid.branches
        branch, circuits = network_in(self.grid, plan, year).in_service
        left: Flags = np.where(branch == lost, circuits - 1, circuits) > 0
        for usable in (branch[left & (branch < branches.line_count)], branch[left]):
            previous = breadth_first_order(graph_of(self.grid, usable), branches.from_bus[lost], directed=False)[1]
            if previous[branches.to_bus[lost]] >= 0:
                break
        by_ends = {frozenset((branches.from_bus[b], branches.to_bus[b])): b for b in usable[::-1]}
        bus, entries = branches.to_bus[lost], []
        while previous[bus] >= 0:
            leg, bus = by_ends[frozenset((bus, previous[bus]))], previous[bus]
            entries += np.flatnonzero((self.branch == leg) & (self.number == (2 if leg == lost else 1))).tolist()
        return np.array(entries, int)
