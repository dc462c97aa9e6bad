"""Which additions are worth trying: a first-order estimate of what each would relieve."""

import numpy as np

from tnep_engine.grid.arrays import Flags, Floats, Ints
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.problem import Problem
from tnep_engine.search.moves import Moves, Neighbours

_CELLS = 1_000_000  # plans × options that are estimated at once


class Relief:
    def __init__(self, problem: Problem, moves: Moves, rng: np.random.Generator) -> None:
        self.problem, self.moves, self.rng = problem, moves, rng
        options, grid = moves.options, problem.grid
        load_mw = np.abs(grid.snapshots(grid.horizon)[0].load_mw).sum() + 1
        self.rating_mw = np.minimum(options.rating_mw * grid.case.constraints.max_loading, load_mw)
        self.log_cost = np.log(options.cost_m + 1e-3 * (options.cost_m.mean() if options.cost_m.any() else 1))

    def additions(
        self, plans: Plans, stage: Ints, count: int, allowance_m: Floats | None = None, barred: Flags | None = None
    ) -> Neighbours:
        """Up to `count` promising additions to each plan, none dearer than its allowance or on a barred candidate."""
        options = self.moves.options
        count, parents, chosen = min(count, len(options.legs)), [np.zeros(0, int)], [np.zeros(0, int)]
        step = max(_CELLS // (len(options.legs) + 3 * self.problem.grid.bus_count), 1)
        for index in np.unique(stage).tolist() if count else ():
            in_stage = np.flatnonzero(stage == index)
            for rows in np.split(in_stage, range(step, len(in_stage), step)):
                room = (plans[rows, 1 + index] < self.moves.most) & (self.moves.candidates.first_stage <= index)
                if barred is not None:
                    room &= ~barred[rows]
                open_ = room[:, options.legs[:, 0]]
                for legs in options.legs.T[1:]:
                    open_ &= room[:, legs] | (legs < 0)
                if allowance_m is not None:
                    open_ &= self._extra_cost_m(plans[rows], index) < allowance_m[rows, None]
                if not open_.any():
                    continue
                score = np.where(open_, self._promise(plans[rows], index), -np.inf)
                best = np.argpartition(-score, count - 1, axis=1)[:, :count]
                row, column = np.nonzero(np.take_along_axis(open_, best, axis=1))
                parents.append(rows[row])
                chosen.append(best[row, column])
        parent = np.concatenate(parents)
        return self.moves.added(plans, parent, np.concatenate(chosen), stage[parent])

    def _extra_cost_m(self, plans: Plans, stage: int) -> Floats:
        """No more than an option would add. A shared tower, or a circuit only brought forward, may cost far less."""
        options, grid = self.moves.options, self.problem.grid
        if len(grid.stages) == 1 and not grid.case.costs.lines:
            return options.cost_m
        is_new = plans[:, -1][:, options.legs[:, 0]] == 0
        return is_new * options.cost_m * grid.discount(grid.stages)[stage]

    def _promise(self, plans: Plans, stage: int) -> Floats:
        """The log of relief per cost, blurred. How much the cost counts differs from plan to plan."""
        options, problem = self.moves.options, self.problem
        guide = problem.operation.guide(plans, problem.grid.stages[stage])
        start, end = options.from_bus, options.to_bus
        fall = guide.pressure[:, start] - guide.pressure[:, end]
        flow = np.clip((guide.angle_rad[:, start] - guide.angle_rad[:, end]) * options.susceptance_mw, -self.rating_mw, self.rating_mw)
        relief = np.where(guide.island[:, start] == guide.island[:, end], flow * fall, self.rating_mw * np.abs(fall))
        score = np.log(np.fmax(relief, 1e-9)) - self.rng.random((len(plans), 1)) * self.log_cost
        return score + 1.5 * self.rng.random(score.shape)
