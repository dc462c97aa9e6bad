"""The disjunctive model of DC expansion planning. Power is in per unit, and money in millions at present value.

A binary says that a circuit stands in a stage. Each state (a snapshot, intact or after a contingency) has its own
angles and flows. A circuit that stands obeys flow = susceptance × angle; one that does not carries nothing.
"""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow import linear
from tnep_engine.flow.deadline import Deadline
from tnep_engine.flow.evaluator import abilities_of
from tnep_engine.flow.linear_model import LinearModel, Term
from tnep_engine.grid.arrays import Flags, Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.search.exact.angle_bounds import angle_bounds
from tnep_engine.search.exact.investment import Investment
from tnep_engine.search.exact.linked import add_storage, add_yearly_limits
from tnep_engine.search.exact.supply import Injections, Supply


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
        is_branch, kept = investment.design < len(grid.branches.designs), investment.kept_lines
        self.branch = np.concatenate([investment.design[is_branch], kept])
        self.number = np.concatenate([investment.number[is_branch], np.ones(len(kept), int)])
        self.stands = np.hstack([investment.stands[:, is_branch], investment.kept])
        self.is_new = np.array([grid.branches.is_new(branch) for branch in self.branch], bool)
        self.supplies = [Supply(grid, model, stage, shares) for stage, shares in enumerate(investment.fleet_share)]
        self._bounds: dict[bytes, Floats] = {}
        self.dispatches: dict[tuple[int, int], _Dispatch] = {}  # of the intact states, by year and step
        for year in grid.checked_years:
            if grid.case.growth.profiles is None or self.has_costs(year):
                for step in range(len(grid.period(year))):
                    deadline.check()
                    self.add_step(year, step)

    def has_costs(self, year: int) -> bool:
        return year in self.grid.stages and not self.named.isdisjoint({"production", "curtailment"})

    def add_step(self, year: int, step: int) -> bool:
        """Requires the intact network to hold in this step, or its whole cycle. False if it already has to."""
        if (year, step) in self.dispatches:
            return False
        period, supply = self.grid.period(year, self.grid.full_fleet), self.supplies[self.grid.stage_in(year)]
        resources = period.resources
        if not (resources.is_linked and step < resources.year_steps):
            self._add_intact(period[step], supply.reservoirs(period[step]))
            return True
        first = step - step % resources.linked_steps
        snapshots = [period[each] for each in range(first, min(first + resources.linked_steps, resources.year_steps))]
        dispatches = list(map(self._add_intact, snapshots, add_storage(supply, snapshots)))
        add_yearly_limits(supply, snapshots, dispatches)
        return True

    def _add_intact(self, snapshot: Snapshot, stored: list[Term]) -> Injections:
        state = self.state(snapshot, None, can_be_waived=False)
        injections = self.injections(snapshot, state, intact=True)
        injections.terms.extend(stored)
        self.dispatches[snapshot.year, snapshot.step] = _Dispatch(injections, state.turn)
        linear.add_power_balance(state, injections.terms, injections.fixed_mw / self.grid.solver_base_mva)
        stage, interfaces = self.grid.stage_in(snapshot.year), self.grid.interfaces
        links = [self.supplies[stage].output(snapshot, injections, signs) for signs in interfaces.unit_sign]
        raising = self.investment.stands[stage], interfaces.raise_mw[:, self.investment.candidate]
        linear.add_interface_limits(state, snapshot, links, raising)
        return injections

    def injections(self, snapshot: Snapshot, state: linear.State, intact: bool) -> Injections:
        supply = self.supplies[self.grid.stage_in(snapshot.year)]
        return (
            supply.dispatched(snapshot, intact) if self.redispatches else supply.scheduled(snapshot, state.lines.branch)
        )

    def state(self, snapshot: Snapshot, lost: Ints | None, can_be_waived: bool, moved_mw: float = 0) -> linear.State:
        """The angles and flows, intact or with up to so many circuits of each branch `lost`.

        `moved_mw` bounds the power that a contingency moves beyond that of the snapshot.
        """
        grid, circuits = self.grid, self.circuits(snapshot.year)
        present = np.ones(len(self.branch), bool)
        if lost is not None:
            present = ~self.is_new | (self.number > lost[self.branch])
            circuits = np.maximum(circuits - lost, 0)
            circuits[self.branch[self.is_new]] = 1
        present &= circuits[self.branch] > 0
        sure = self.sure_lines(circuits)
        limits = linear.FlowLimits(*self._flow_limits(snapshot, lost is None, moved_mw))
        branch, stands = self.branch[present], self.stands[grid.stage_in(snapshot.year), present]
        new = linear.NewCircuits(branch, stands, self._big_m(circuits, present, limits), circuits[branch])
        state = linear.State(self.model, grid, linear.Lines(sure, circuits[sure]), new, limits, can_be_waived)
        linear.add_ohms_law(state)
        linear.add_ohms_law_if_built(state)
        linear.add_thermal_limit_if_built(state)
        return state

    def sure_lines(self, circuits: Floats) -> Ints:
        return np.setdiff1d(np.flatnonzero(circuits[: self.grid.branches.line_count]), self.investment.kept_lines)

    def circuits(self, year: int) -> Floats:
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

    def _flow_limits(self, snapshot: Snapshot, intact: bool, moved_mw: float) -> tuple[Floats, Floats]:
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
            drawn = np.abs(snapshot.demand_mw).sum() + units.sum() + snapshot.resources.stores.most_mw.sum()
            most = drawn + np.abs(snapshot.units.standing_loss_mw).sum() + shifted + moved_mw
            low, high = np.maximum(low, -most), np.minimum(high, most)
        return low / self.grid.solver_base_mva, high / self.grid.solver_base_mva
