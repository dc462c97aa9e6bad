"""The dispatch of steps that storage ties together, by one LP for each cycle.

It starts from the dispatch with storage idle, and may change only the pieces of offers that are near the margin there.
A limit is added once it is violated, and a piece once its price calls for it, so the answer is that of the whole LP.
With cycles of one step and no storage, this is also the reserve for a step that the compiled dispatch cannot solve.
"""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.dc.cycle_program import CycleProgram, Solution, new_solver
from tnep_engine.flow.dc.listed import Securing
from tnep_engine.flow.kernels import TOLERANCE_MW
from tnep_engine.flow.kernels.contingencies import Listed
from tnep_engine.flow.kernels.hourly import outside
from tnep_engine.flow.kernels.hourly.basis import BALANCE, INTACT
from tnep_engine.flow.kernels.hourly.dispatch import FAILED, IMPOSSIBLE, SOLVED, Task
from tnep_engine.flow.kernels.hourly.limits import Violated
from tnep_engine.flow.kernels.hourly.readings import BINDS, Detail
from tnep_engine.flow.results import Storing
from tnep_engine.grid.arrays import Flags, Floats, Ints, Records
from tnep_engine.grid.stores import Stores

_LEAST_WEIGHT = 1e-3  # of a step, against the heaviest of its cycle
_FIRST_TOLERANCE_MW, _MOST_DRIFT_MW = 5 * TOLERANCE_MW, 1e-3
_WORTH_MOVING = 1e-8  # times the dearest offer
# Each step starts with pieces of so many times the power of all storage, and with the limits this near to binding.
_PIECES_TIMES_POWER, _FEWEST_PIECES, _LIMITS_TIMES_POWER = 6, 12, 0.1


class Cycled(NamedTuple):
    """By step."""

    figures: Records
    detail: Detail
    storing: Storing


class _Limits:
    """Those that have been violated in any step: Σ effect × x ≥ need, or equal to it for an island's balance."""

    def __init__(self, task: Task, listed: Listed | None, stores: Stores) -> None:
        self.listed = listed
        self.task, self.stores, self.numbers = task, stores, dict[tuple[int, int, float], int]()
        self.by_bus = np.zeros((0, len(task.loads.load_mw)))
        self.effect = np.zeros((0, len(task.offers.columns) + 3 * len(stores.bus)))
        self.need_mw, self.is_balance = np.zeros((0, len(task.hours.hours))), np.zeros(0, bool)

    def __len__(self) -> int:
        return len(self.numbers)

    def number(self, violated: Violated) -> int:
        violated = violated._replace(sign=1.0) if violated.line == BALANCE else violated
        key = violated.line, violated.lost, violated.sign
        if key not in self.numbers:
            self.numbers[key], need_mw, basis = len(self), np.zeros(self.need_mw.shape[1]), self.task.scratch.basis
            outside.write_limit(self.task, self.listed, violated, need_mw)
            at_stores = basis.by_bus[0, self.stores.bus]
            self.effect = np.vstack(
                [self.effect, np.concatenate([basis.effect[0], -at_stores, at_stores, 0 * at_stores])]
            )
            self.by_bus, self.need_mw = np.vstack([self.by_bus, basis.by_bus[0]]), np.vstack([self.need_mw, need_mw])
            self.is_balance = np.append(self.is_balance, violated.line == BALANCE)
        return self.numbers[key]

    def lacking_mw(self, steps: Ints, output_mw: Floats) -> Floats:
        """By step and limit. The outputs may go on with what the stores draw and give."""
        return self.need_mw[:, steps].T - output_mw @ self.effect[:, : output_mw.shape[1]].T


class _Pieces(NamedTuple):
    """By step and piece of an offer, from the idle dispatch."""

    down_mw: Floats
    up_mw: Floats
    is_in: Flags


class Cycles:
    """One network through some steps, whose `idle` results it overwrites. The stores' buses are given by position."""

    def __init__(self, task: Task, security: Securing, stores: Stores, step_h: float, idle: Cycled) -> None:
        self.task, self.security, self.stores, self.step_h, self.found = task, security, stores, step_h, idle
        self.least_mw, self.most_mw = np.zeros((2, *idle.detail.mw.shape))
        outside.bound_steps(task, self.least_mw, self.most_mw)
        self.idle_mw = idle.detail.mw.clip(self.least_mw, self.most_mw)
        self.limits, self.highs, columns = _Limits(task, security.listed, stores), new_solver(), task.offers.columns
        self.owner = np.arange(len(columns)).repeat(columns["last"] - columns["first"])
        self.knot = np.delete(np.arange(len(task.offers.knots)), columns["last"])
        self.price = task.offers.knots["right"][self.knot]

    def solve(self, cycle: Ints) -> Cycled:
        """`cycle` numbers the steps."""
        status = self.found.figures["status"]
        for steps in np.split(np.arange(len(cycle)), np.flatnonzero(np.diff(cycle)) + 1):
            is_solved = not status[steps].any() and self._solve_cycle(steps, in_whole=False) == SOLVED
            status[steps] = SOLVED if is_solved else self._solve_cycle(steps, in_whole=True)
        return self.found

    def _solve_cycle(self, steps: Ints, in_whole: bool) -> int:
        offers, hours = self.task.offers, self.task.hours.hours[steps]
        weight = np.maximum(hours / hours.max(), _LEAST_WEIGHT) if hours.any() else np.ones(len(steps))
        program = CycleProgram(self.highs, self.stores, self.step_h, weight, len(offers.columns), offers.top_price)
        pieces, power_mw = self._pieces(steps), self.stores.power_mw.sum()
        self._add_pieces(program, pieces, np.ones_like(pieces.is_in) if in_whole else self._near_margin(steps, pieces))
        self._add_limits(
            program, steps, self.limits.lacking_mw(steps, self.idle_mw[steps]) > -_LIMITS_TIMES_POWER * power_mw
        )
        tolerance_mw = _FIRST_TOLERANCE_MW
        while tolerance_mw < _MOST_DRIFT_MW:
            if (solution := program.solve(len(self.limits))) is None:
                return IMPOSSIBLE if program.is_infeasible else FAILED
            called, violated = self._called_for(pieces, solution.dual), self._examine(steps, solution, tolerance_mw)
            if not (called.any() or violated["excess_mw"].any()):
                self._read_shadow_prices(steps, solution.dual)
                return SOLVED
            self._add_pieces(program, pieces, called)
            if not self._add_limits(program, steps, self._broken(steps, violated)) and not called.any():
                tolerance_mw *= 4  # rounding has moved a flow off its limit
        return FAILED

    def _pieces(self, steps: Ints) -> _Pieces:
        least, most, idle = (mw[steps][:, self.owner] for mw in (self.least_mw, self.most_mw, self.idle_mw))
        low, high = (self.task.offers.knots["mw"][knot].clip(least, most) for knot in (self.knot, self.knot + 1))
        at = idle.clip(low, high)
        return _Pieces(at - low, high - at, np.zeros(at.shape, bool))

    def _near_margin(self, steps: Ints, pieces: _Pieces) -> Flags:
        offers, price, span_mw = self.task.offers, self.found.detail.price[steps], pieces.down_mw + pieces.up_mw
        columns = offers.columns
        value = columns["share"] * price[:, columns["bus"]] + columns["far_share"] * price[:, columns["far_bus"]]
        is_shifter = (self.owner >= offers.first_shifter) & (self.owner < offers.unit_count)
        distance = np.where(span_mw > 0, np.where(is_shifter, 0, np.abs(self.price - value[:, self.owner])), np.inf)
        order, step = np.argsort(distance, axis=1, kind="stable"), np.arange(len(steps))[:, None]
        before_mw = np.cumsum(span_mw[step, order], axis=1) - span_mw[step, order]
        is_near = np.zeros_like(pieces.is_in)
        is_near[step, order] = before_mw < _PIECES_TIMES_POWER * self.stores.power_mw.sum()
        is_near[step, order[:, :_FEWEST_PIECES]] = True
        return is_near

    def _called_for(self, pieces: _Pieces, dual: Floats) -> Flags:
        gain = (dual @ self.limits.effect)[:, self.owner] - self.price
        least = _WORTH_MOVING * self.task.offers.top_price
        return ~pieces.is_in & (((gain > least) & (pieces.up_mw > 0)) | ((gain < -least) & (pieces.down_mw > 0)))

    def _add_pieces(self, program: CycleProgram, pieces: _Pieces, wanted: Flags) -> None:
        if wanted.any():
            step, piece = own = np.nonzero(wanted & (pieces.down_mw + pieces.up_mw > 0))
            bounds = -pieces.down_mw[own], pieces.up_mw[own]
            program.add_variables(step, self.owner[piece], self.price[piece], bounds, self.limits.effect)
            pieces.is_in[own] = True

    def _examine(self, steps: Ints, solution: Solution, tolerance_mw: float) -> Records:
        """Keeps the solution, and returns the limit that each step violates most."""
        figures, detail, storing = self.found
        detail.mw[steps] = (self.idle_mw[steps] + solution.change_mw).clip(self.least_mw[steps], self.most_mw[steps])
        # Storage carries the penalty on a violation into every step of its cycle.
        is_violated = (detail.mw[steps] * self.task.offers.columns["worth"] > TOLERANCE_MW).any()
        cap = self.task.offers.scarcity_price if is_violated else np.inf
        detail.price[steps] = (solution.dual @ self.limits.by_bus).clip(-cap, cap)
        for whole, part in zip(storing, solution.storing, strict=True):
            whole[steps] = part
        given_mw, violated = np.zeros((len(steps), detail.price.shape[1])), np.zeros(len(steps), outside.VIOLATED)
        np.add.at(given_mw.T, self.stores.bus, solution.storing.given_mw.T)
        outside.examine_steps(self.task, *self.security, steps[0], given_mw, tolerance_mw, violated, figures, detail)
        return violated

    def _broken(self, steps: Ints, violated: Records) -> Flags:
        """By step and limit: each step's worst, and any other known one that it violates."""
        places, (_, detail, storing) = np.flatnonzero(violated["excess_mw"]), self.found
        worst = [self.limits.number(Violated(*own)) for own in violated[places].tolist()]
        output_mw = np.hstack([detail.mw[steps], storing.charge_mw[steps], storing.discharge_mw[steps]])
        broken = self.limits.lacking_mw(steps, output_mw) > _MOST_DRIFT_MW
        broken[places, worst] = True
        return broken

    def _add_limits(self, program: CycleProgram, steps: Ints, wanted: Flags) -> bool:
        """With every known balance. False if it has them all."""
        wanted = wanted | self.limits.is_balance
        wanted[program.limit_step, program.limit] = False
        step, limit = np.nonzero(wanted)
        if len(limit):
            need_mw = self.limits.lacking_mw(steps, self.idle_mw[steps])[step, limit]
            bounds = need_mw, np.where(self.limits.is_balance[limit], need_mw, np.inf)
            program.add_limits(step, limit, bounds, self.limits.effect)
        return len(limit) > 0

    def _read_shadow_prices(self, steps: Ints, dual: Floats) -> None:
        detail, binding = self.found.detail, np.where(dual > BINDS * self.task.offers.top_price, dual, 0)
        detail.shadow_price[steps], detail.outage_price[steps] = 0, 0
        for (line, lost, _), price in zip(self.limits.numbers, binding.T, strict=True):
            if line != BALANCE and price.any():
                if line >= 0:
                    detail.shadow_price[steps, line] += price
                if lost != INTACT:
                    detail.outage_price[steps, lost] += price
