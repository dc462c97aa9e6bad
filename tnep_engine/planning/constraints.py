"""The constraints that need no flow: the budget, and the rules on candidates.

`max_loading` and `n_minus_1` belong to the evaluators, because they limit the dispatch itself.
"""

from collections.abc import Iterator

import numpy as np

from tnep_engine.errors import some
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, Plans

# A plan that is not even allowed ranks below any that only overloads.
NOT_ALLOWED_MW = 1e13


def over_budget_m(grid: Grid, investment_m: Floats) -> Floats:
    budget_m = grid.case.constraints.budget_m
    if budget_m is None:
        return np.zeros(len(investment_m))
    return np.where(investment_m > budget_m * (1 + 1e-12) + 1e-9, investment_m - budget_m, 0)


class CandidateRules:
    """`min_new`, `earliest_year`, `group`, `project`, and one upgrade for each line."""

    def __init__(self, grid: Grid) -> None:
        self.candidates = candidates = grid.candidates
        self.mandatory = np.flatnonzero(candidates.min_new)
        self.late = np.flatnonzero(candidates.first_stage)
        self.groups, self.projects = candidates.rivals(), candidates.projects()

    def breaches(self, plans: Plans) -> Floats:
        """The number of circuits that are missing, too early, or in conflict."""
        count = np.zeros(len(plans))
        if len(self.mandatory):
            count += np.maximum(self.candidates.min_new[self.mandatory] - plans[:, -1, self.mandatory], 0).sum(axis=1)
        if len(self.late):
            count += plans[:, self.candidates.first_stage[self.late], self.late].sum(axis=1)
        for members in self.groups:
            count += np.maximum((plans[:, -1, members] > 0).sum(axis=1) - 1, 0)
        for parts in self.projects:
            stands = plans[:, 1:, parts] > 0
            count += (stands.any(axis=2, keepdims=True) & ~stands).sum(axis=(1, 2))
        return count

    def broken(self, plan: Plan) -> Iterator[tuple[str, dict[str, object]]]:
        """The name of each rule that the plan breaks, and the values that say how."""
        ids, least = self.candidates.ids, self.candidates.min_new
        for candidate in self.mandatory[plan[-1, self.mandatory] < least[self.mandatory]]:
            yield "min_new", {"id": ids[candidate], "circuits": plan[-1, candidate], "least": least[candidate]}
        for candidate in self.late[plan[self.candidates.first_stage[self.late], self.late] > 0]:
            yield "earliest_year", {"id": ids[candidate]}
        for members in self.groups:
            if len(built := members[plan[-1, members] > 0]) > 1:
                yield "group", {"ids": some(ids[candidate] for candidate in built)}
        for parts in self.projects:
            stands = plan[1:, parts] > 0
            if len(late := parts[(stands.any(axis=1, keepdims=True) & ~stands).any(axis=0)]):
                name = self.candidates.items[parts[0]].row.project
                yield "project", {"name": name, "ids": some(ids[candidate] for candidate in late)}
