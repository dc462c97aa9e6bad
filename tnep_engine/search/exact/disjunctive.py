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
from tnep_engine.flow.islands import graph_of
from tnep_engine.flow.linear_model import LinearModel, Term
from tnep_engine.grid.arrays import Flags, Floats, Ints
from tnep_engine.grid.changes import Contingency
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, network_in
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.search.exact.angle_bounds import angle_bounds
from tnep_engine.search.exact.investment import Investment
from tnep_engine.search.exact.supply import Injections, Supply

_NONE = np.zeros(0, int)


class _Dispatch(NamedTuple):
    injections: Injections
    turn: Ints


class NoValidBoundError(Exception):
    """No big-M can be derived, so the model would not be exact."""


class Disjunctive:
    """It has an entry for each new circuit, each upgrade, and each line that an upgrade would replace."""

    def __init__(self, grid: Grid, model: LinearModel, deadline: Deadline) -> None:
        self.grid, self.model, self.named = grid, model, grid.case.named_terms
        self.redispatches = abilities_of(grid.case).redispatches
        self.investment = investment = Investment(grid, model)
        own, kept = investment.design < len(grid.branches.designs), investment.kept_lines
        self.branch = np.concatenate([investment.design[own], kept])
        self.number = np.concatenate([investment.number[own], np.ones(len(kept), int)])
        self.stands = np.hstack([investment.stands[:, own], investment.kept])
        self.is_new = np.array([grid.branches.is_new(branch) for branch in self.branch], bool)
        self.supplies = [Supply(grid, model, stage, shares) for stage, shares in enumerate(investment.fleet_share)]
        self._bounds: dict[bytes, Floats] = {}
        self._dispatches: dict[tuple[int, int], _Dispatch] = {}  # of the intact states, by year and step
        for year in grid.checked_years:
            if grid.case.growth.profiles is None or self.has_costs(year):
                for step in range(len(grid.period(year))):
                    deadline.check()
                    self.add_step(year, step)

    def has_costs(self, year: int) -> bool:
        return year in self.grid.stages and not self.named.isdisjoint({"production", "curtailment"})

    def add_step(self, year: int, step: int) -> bool:
        """Requires the intact network to hold in this step, or its whole cycle. False if it already has to."""
        if (year, step) in self._dispatches:
            return False
        period, growth = self.grid.period(year, self.grid.full_fleet), self.grid.case.growth
        if not (period.demand.has_storage and growth.profiles and step < len(growth.profiles)):
            self._add_intact(period[step], [])
            return True
        first = step - step % growth.cycle_steps
        steps = range(first, min(first + growth.cycle_steps, len(growth.profiles)))
        supply = self.supplies[self.grid.stage_in(year)]
        stored = supply.storage_cycle(period.demand.stores, len(steps), growth.profiles.step_h)
        for own, terms in zip(steps, stored, strict=True):
            self._add_intact(period[own], terms)
        return True

    def add_outage(self, year: int, step: int, contingency: Contingency, plan: Plan) -> None:
        """Requires the network to survive this loss of a circuit, as `plan` does not."""
        grid, branches, limits = self.grid, self.grid.branches, self.grid.case.constraints
        ((lost, _),) = contingency.changes
        # A circuit that is not built cannot be lost, and with `exempt_radial` nor can one without a way round it.
        entries = self._way_round(plan, year, lost) if limits.exempt_radial else _NONE
        looser = (branches.emergency_mva >= limits.max_loading * branches.rating_mva).all()
        if limits.exempt_radial or not looser or grid.sheds_by_choice or grid.case.network.storage:
            entries = np.append(entries, np.flatnonzero((self.branch == lost) & (self.number == 1)))
        self.add_step(year, step)
        snapshot, stage = grid.period(year, grid.full_fleet)[step], grid.stage_in(year)
        state = self._state(snapshot, lost, can_be_waived=len(entries) > 0)
        if grid.case.keeps_dispatch:
            (terms, fixed_mw), turn = self._dispatches[year, step]
            linear.add_shifters_keep_their_setting(state, turn)
        else:
            terms, fixed_mw = self._injections(snapshot, state, intact=False)
        if len(entries):
            if grid.case.keeps_dispatch or grid.full_fleet:
                terms = [*terms, linear.free_injections_if_waived(state, self.supplies[stage].most_injected(snapshot))]
            linear.add_waiver_unless_built(state, self.stands[stage, entries])
        linear.add_power_balance(state, terms, fixed_mw / grid.solver_base_mva)

    def _add_intact(self, snapshot: Snapshot, stored: list[Term]) -> None:
        state = self._state(snapshot, None, can_be_waived=False)
        injections = self._injections(snapshot, state, intact=True)
        injections.terms.extend(stored)
        self._dispatches[snapshot.year, snapshot.step] = _Dispatch(injections, state.turn)
        linear.add_power_balance(state, injections.terms, injections.fixed_mw / self.grid.solver_base_mva)

    def _injections(self, snapshot: Snapshot, state: linear.State, intact: bool) -> Injections:
        supply = self.supplies[self.grid.stage_in(snapshot.year)]
        return (
            supply.dispatched(snapshot, intact) if self.redispatches else supply.scheduled(snapshot, state.lines.branch)
        )

    def _state(self, snapshot: Snapshot, lost: int | None, can_be_waived: bool) -> linear.State:
        """The angles and flows, with one circuit of the branch `lost` out."""
        grid, circuits = self.grid, self._circuits(snapshot.year)
        present = ~(self.is_new & (self.branch == lost) & (self.number == 1))
        if lost is not None and not grid.branches.is_new(lost):
            circuits[lost] = max(circuits[lost] - 1, 0)
        present &= circuits[self.branch] > 0
        sure = np.setdiff1d(np.flatnonzero(circuits[: grid.branches.line_count]), self.investment.kept_lines)
        limits = linear.FlowLimits(*self._flow_limits(snapshot, lost is None))
        branch, stands = self.branch[present], self.stands[grid.stage_in(snapshot.year), present]
        new = linear.NewCircuits(branch, stands, self._big_m(circuits, present, limits), circuits[branch])
        state = linear.State(self.model, grid, linear.Lines(sure, circuits[sure]), new, limits, can_be_waived)
        linear.add_ohms_law(state)
        linear.add_ohms_law_if_built(state)
        linear.add_thermal_limit_if_built(state)
        return state

    def _circuits(self, year: int) -> Floats:
        """By branch: those of a line or an upgrade while it stands, and 1 for a new circuit."""
        table, branches, circuits = self.grid.candidates, self.grid.branches, np.ones(len(self.grid.branches.designs))
        circuits[: branches.line_count] = self.grid.line_circuits(year)
        upgraded = np.where(branches.spans(year)[table.upgraded_line], table.upgraded_circuits, 0)
        circuits[table.first_branch[table.circuit_count :]] = upgraded
        return circuits

    def _big_m(self, circuits: Floats, present: Flags, limits: linear.FlowLimits) -> Floats:
        """A line that no upgrade can take out bounds the angle across it, by the widest of its forms."""
        branches, table, new = self.grid.branches, self.grid.candidates, self.branch[present]
        susceptance = np.abs(branches.susceptance_mw / self.grid.solver_base_mva)
        shift = np.abs(branches.shift_rad) + branches.shift_range_rad
        span_rad, fewest = np.maximum(-limits.low, limits.high) / susceptance + shift, circuits.copy()
        upgrades = table.first_branch[table.circuit_count :]
        np.maximum.at(span_rad, table.upgraded_line, span_rad[upgrades])
        np.minimum.at(fewest, table.upgraded_line, circuits[upgrades])
        lines = np.flatnonzero(fewest[: branches.line_count])
        key = lines.tobytes() + span_rad.tobytes()
        if key not in self._bounds:
            self._bounds[key] = angle_bounds(self.grid, lines, span_rad, self.branch)
        big_m = susceptance[new] * (self._bounds[key][present] + shift[new])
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
            shift_rad = np.abs(branches.shift_rad) + branches.shift_range_rad
            shifted = 2 * np.abs(circuits * branches.susceptance_mw * shift_rad).sum()
            drawn = np.abs(snapshot.demand_mw).sum() + units.sum() + snapshot.demand.stores.power_mw.sum()
            most = drawn + np.abs(snapshot.units.standing_loss_mw).sum() + shifted
            low, high = np.maximum(low, -most), np.minimum(high, most)
        return low / self.grid.solver_base_mva, high / self.grid.solver_base_mva

    def _way_round(self, plan: Plan, year: int, lost: int) -> Ints:
        """The entries on a path that joins the ends of the lost circuit without it."""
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
            entries += np.flatnonzero(
                (self.branch == leg) & (self.number == (2 if leg == lost and branches.is_new(leg) else 1))
            ).tolist()
        return np.array(entries, int)
