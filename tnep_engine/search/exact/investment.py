"""The decisions of the disjunctive model: a binary for each circuit and stage, and the rules among them."""

import numpy as np

from tnep_engine.flow.linear_model import LinearModel
from tnep_engine.grid.arrays import Floats, Ints, place_in_group
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import DESIGN
from tnep_engine.grid.plan import Plan, empty_plan


class Investment:
    """`stands` is by stage and entry. There is an entry for each circuit of each design, and `number` counts from 1."""

    def __init__(self, grid: Grid, model: LinearModel) -> None:
        self.grid, self.model, self.table = grid, model, grid.candidates
        table, stages = grid.candidates, len(grid.stages)
        owner = np.repeat(np.arange(len(table.ids)), table.design_count)
        self.branch = np.repeat(np.arange(len(owner)), table.max_new[owner]) + grid.branches.line_count
        self.candidate = np.repeat(owner, table.max_new[owner])
        self.number = place_in_group(self.branch) + 1
        self.first = np.flatnonzero(self.number == 1)
        weight = grid.investment_weights[:, None]
        if "investment" not in grid.case.named_terms:
            weight = np.zeros_like(weight)
        self.extra_m = table.cost_m[self.branch, self.number] - table.cost_m[self.branch, self.number - 1]
        allowed = np.arange(stages)[:, None] >= table.first_stage[self.candidate]
        stands = model.variables(allowed.size, 0, allowed, weight * self.extra_m, integer=True)
        self.stands = stands.reshape(allowed.shape)
        self._add_circuits_in_order()
        self._add_built_stays(self.stands)
        self._add_one_design()
        self._add_min_new()
        self._add_one_of_each_group()
        upgrades = len(table.upgrade_bus)
        upgraded = model.variables(stages * upgrades, 0, 1, weight * table.upgrade_cost_m).reshape(stages, upgrades)
        self._add_built_stays(upgraded)
        self._add_substation_if_built(upgraded)
        self._add_budget(upgraded)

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

    def _add_circuits_in_order(self) -> None:
        """stands[n] ≤ stands[n − 1]"""
        later = np.flatnonzero(self.number > 1)
        self.model.each(0, np.inf, (self.stands[:, later - 1], 1), (self.stands[:, later], -1))

    def _add_built_stays(self, by_stage: Ints) -> None:
        """stands[stage] ≤ stands[stage + 1]"""
        self.model.each(0, np.inf, (by_stage[1:], 1), (by_stage[:-1], -1))

    def _add_one_design(self) -> None:
        """Σ first circuits ≤ 1, over a candidate's designs"""
        self.model.sums(len(self.table.ids), 0, 1, (self.candidate[self.first], self.stands[-1, self.first], 1))

    def _add_min_new(self) -> None:
        """Σ circuits ≥ min_new"""
        self.model.sums(len(self.table.ids), self.table.min_new, np.inf, (self.candidate, self.stands[-1], 1))

    def _add_one_of_each_group(self) -> None:
        """Σ first circuits ≤ 1, over a group"""
        group = self.table.group
        rivals = self.first[group[self.candidate[self.first]] >= 0]
        self.model.sums(group.max(initial=-1) + 1, 0, 1, (group[self.candidate[rivals]], self.stands[-1, rivals], 1))

    def _add_substation_if_built(self, upgraded: Ints) -> None:
        """stands ≤ upgraded, at each end that lacks the voltage"""
        needs = self.table.upgrade[self.branch[self.first]]
        entry, end = np.nonzero(needs >= 0)
        self.model.each(0, np.inf, (upgraded[:, needs[entry, end]], 1), (self.stands[:, self.first[entry]], -1))

    def _add_budget(self, upgraded: Ints) -> None:
        """Σ cost × stands ≤ budget"""
        if (budget_m := self.grid.case.constraints.budget_m) is not None:
            lines, substations = (0, self.stands[-1], self.extra_m), (0, upgraded[-1], self.table.upgrade_cost_m)
            self.model.sums(1, -np.inf, budget_m, lines, substations)
