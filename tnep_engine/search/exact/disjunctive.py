"""The disjunctive model of DC expansion planning. Power is in per unit, and money in millions at present value.

A binary says that a circuit stands in a stage. Each state (a snapshot, intact or after one outage) has its own
angles and flows. A circuit that stands obeys flow = susceptance × angle; one that does not carries nothing.
"""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from tnep_engine.flow.deadline import Deadline
from tnep_engine.flow.islands import graph_of, islands_of
from tnep_engine.flow.linear_model import LinearModel, Term
from tnep_engine.grid.arrays import Flags, Floats, Ints, place_in_group
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import DESIGN, Plan, circuits_in, empty_plan
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.search.exact.angle_bounds import angle_bounds

_TANGENTS = 30


class NoValidBoundError(Exception):
    """No big-M can be derived, so the model would not be exact."""


class Disjunctive:
    def __init__(self, grid: Grid, model: LinearModel, deadline: Deadline) -> None:
        self.grid, self.model, self.named = grid, model, grid.case.named_terms
        table = grid.candidates
        owner = np.repeat(np.arange(len(table.ids)), table.design_count)
        most = table.max_new[owner]
        # One entry for each circuit of each design; `number` counts from 1 within its design.
        self.branch = np.repeat(np.arange(len(owner)), most) + grid.branches.line_count
        self.candidate = np.repeat(owner, most)
        self.number = place_in_group(self.branch) + 1
        self._bounds: dict[bytes, Floats] = {}
        self._investment()
        for year in grid.checked_years:
            for snapshot in grid.snapshots(year):
                deadline.check()
                self._state(grid.stage_in(year), snapshot)

    def values_of(self, plan: Plan) -> tuple[Ints, Floats]:
        design = self.branch - self.grid.candidates.first_branch[self.candidate]
        stands = (plan[1:, self.candidate] >= self.number) & (plan[DESIGN, self.candidate] == design)
        return self.stands.ravel(), stands.ravel().astype(float)

    def plan_from(self, values: Floats) -> Plan:
        plan = empty_plan(self.grid)
        stage, entry = np.nonzero(values[self.stands] > 0.5)
        np.add.at(plan, (1 + stage, self.candidate[entry]), 1)
        plan[DESIGN, self.candidate[entry]] = (self.branch - self.grid.candidates.first_branch[self.candidate])[entry]
        return plan

    def exclude(self, plan: Plan) -> None:
        columns, values = self.values_of(plan)
        self.model.sums(1, 1 - values.sum(), np.inf, (0, columns, 1 - 2 * values))

    def add_outage(self, stage: int, snapshot: Snapshot, lost: int, plan: Plan) -> None:
        """Requires the network to survive the loss of a circuit of this branch, as `plan` does not."""
        branches, limits = self.grid.branches, self.grid.case.constraints
        # A circuit that is not built cannot be lost, and with `exempt_radial` nor can one without a way round it.
        needed = self._way_round(plan, snapshot.year, lost) if limits.exempt_radial else np.zeros(0, int)
        looser = (branches.emergency_mva >= limits.max_loading * branches.rating_mva).all()
        if limits.exempt_radial or not looser or self.grid.sheds_by_choice:
            needed = np.append(needed, np.flatnonzero((self.branch == lost) & (self.number == 1)))
        self._state(stage, snapshot, lost, self.stands[stage, needed])

    def _investment(self) -> None:
        grid, model, table = self.grid, self.model, self.grid.candidates
        stages, count = len(grid.stages), len(self.branch)
        # What stands from stage s on costs d(s), which is the sum of d(t) − d(t + 1) over the stages that it stands in.
        weight = -np.diff(grid.discount(grid.stages), append=0)[:, None] * ("investment" in self.named)
        extra_m = table.cost_m[self.branch, self.number] - table.cost_m[self.branch, self.number - 1]
        allowed = np.arange(stages)[:, None] >= table.first_stage[self.candidate]
        self.stands = stands = model.variables(stages * count, 0, allowed, weight * extra_m, True).reshape(
            stages, count
        )
        later, first = np.flatnonzero(self.number > 1), np.flatnonzero(self.number == 1)
        model.each(0, np.inf, (stands[:, later - 1], 1), (stands[:, later], -1))
        model.each(0, np.inf, (stands[1:], 1), (stands[:-1], -1))
        model.sums(len(table.ids), 0, 1, (self.candidate[first], stands[-1, first], 1))
        model.sums(len(table.ids), table.min_new, np.inf, (self.candidate, stands[-1], 1))
        rivals = first[table.group[self.candidate[first]] >= 0]
        model.sums(table.group.max(initial=-1) + 1, 0, 1, (table.group[self.candidate[rivals]], stands[-1, rivals], 1))
        upgrades = len(table.upgrade_bus)
        upgraded = model.variables(stages * upgrades, 0, 1, weight * table.upgrade_cost_m).reshape(stages, upgrades)
        model.each(0, np.inf, (upgraded[1:], 1), (upgraded[:-1], -1))
        entry, end = np.nonzero(table.upgrade[self.branch[first]] >= 0)
        model.each(
            0, np.inf, (upgraded[:, table.upgrade[self.branch[first[entry]], end]], 1), (stands[:, first[entry]], -1)
        )
        if (budget_m := grid.case.constraints.budget_m) is not None:
            model.sums(1, -np.inf, budget_m, (0, stands[-1], extra_m), (0, upgraded[-1], table.upgrade_cost_m))

    def _state(self, stage: int, snapshot: Snapshot, lost: int | None = None, needed: Ints | None = None) -> None:
        """An outage's state binds only where all the `needed` binaries are 1."""
        grid, model, branches, base = self.grid, self.model, self.grid.branches, self.grid.solver_base_mva
        start, end, shift, susceptance = (
            branches.from_bus,
            branches.to_bus,
            branches.shift_rad,
            branches.susceptance_mw / base,
        )
        count, present = grid.line_circuits(snapshot.year), np.ones(len(self.branch), bool)
        if lost is not None:
            count = count - (np.arange(len(count)) == lost)
            present = (self.branch != lost) | (self.number > 1)
        lines, new, stands = np.flatnonzero(count), self.branch[present], self.stands[stage, present]
        low, high = self._flow_limits(snapshot, lost is None)
        span = np.maximum(-low, high) / np.abs(susceptance) + np.abs(shift)
        key = lines.tobytes() + span.tobytes()
        if key not in self._bounds:
            self._bounds[key] = angle_bounds(grid, lines, span)
        big_m = np.abs(susceptance[new]) * (self._bounds[key][self.candidate[present]] + np.abs(shift[new]))
        if not np.isfinite(big_m).all():
            raise NoValidBoundError
        angle = model.variables(grid.bus_count, -np.inf)
        flow = model.variables(len(new), -np.inf)
        old_flow = model.variables(len(lines), low[lines], high[lines])

        offset = -susceptance * shift
        # The share of all that drives a flow, fixed injections and phase shifts alike, that this state may ignore.
        waived = None if needed is None or not len(needed) else model.variables(1, 0, 1)

        def across(rows: Ints) -> list[tuple[Ints, Floats]]:
            terms = [(angle[start[rows]], -susceptance[rows]), (angle[end[rows]], susceptance[rows])]
            return terms if waived is None else [*terms, (np.repeat(waived, len(rows)), offset[rows])]

        model.each(offset[lines], offset[lines], (old_flow, 1), *across(lines))
        model.each(-np.inf, offset[new] + big_m, (flow, 1), *across(new), (stands, big_m))
        model.each(offset[new] - big_m, np.inf, (flow, 1), *across(new), (stands, -big_m))
        model.each(-np.inf, 0, (flow, 1), (stands, -np.minimum(high[new], big_m)))
        model.each(0, np.inf, (flow, 1), (stands, -np.maximum(low[new], -big_m)))
        terms: list[Term] = [(start[new], flow, -1), (end[new], flow, 1)]
        terms += [(start[lines], old_flow, -count[lines]), (end[lines], old_flow, count[lines])]
        fixed_mw = self._supply(stage, snapshot, lost is None, lines, terms)
        if needed is not None and waived is not None:
            model.sums(1, -np.inf, len(needed), (0, waived, 1), (0, needed, 1))
            terms.append((np.arange(grid.bus_count), waived, -fixed_mw / base))
        model.sums(grid.bus_count, -fixed_mw / base, -fixed_mw / base, *terms)

    def _flow_limits(self, snapshot: Snapshot, intact: bool) -> tuple[Floats, Floats]:
        branches = self.grid.branches
        emergency = -branches.emergency_mva, branches.emergency_mva
        low, high = branches.flow_limits_mw(self.grid.case.constraints.max_loading) if intact else emergency
        if (branches.susceptance_mw > 0).all():
            # With positive reactances no flow runs in a loop, so none exceeds all that is drawn or shifted.
            units = np.maximum(np.abs(snapshot.schedule_mw), np.maximum(-snapshot.least_mw, 0))
            if self.grid.case.evaluator == "dc_opf":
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
        if grid.case.evaluator == "dc_flow":
            references = np.flatnonzero(grid.reference)
            island = islands_of(grid, lines)
            references = references[np.unique(island[references], return_index=True)[1]]
            terms.append((references, model.variables(len(references), -np.inf), 1))
            return units.injection_mw(snapshot.schedule_mw, grid.bus_count) - snapshot.demand_mw
        costed = intact and snapshot.year == grid.stages[stage]
        hourly = snapshot.hours * grid.discount(grid.operating_years(stage)).sum() / 1e6 if costed else 0.0
        weight, owner, span = hourly * ("production" in self.named), units.block_unit, snapshot.block_span_mw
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
        branch, circuits = circuits_in(self.grid, plan, year)
        left: Flags = circuits - (branch == lost) > 0
        for usable in (branch[left & (branch < branches.line_count)], branch[left]):
            previous = breadth_first_order(graph_of(self.grid, usable), branches.from_bus[lost], directed=False)[1]
            if previous[branches.to_bus[lost]] >= 0:
                break
        by_ends = {frozenset((branches.from_bus[b], branches.to_bus[b])): b for b in usable[::-1]}
        bus, entries = branches.to_bus[lost], []
        while previous[bus] >= 0:
            leg, bus = by_ends[frozenset((bus, previous[bus]))], previous[bus]
            entries += np.flatnonzero((self.branch == leg) & (self.number == 1 + (leg == lost))).tolist()
        return np.array(entries, int)
