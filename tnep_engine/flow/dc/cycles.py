"""The dispatch of steps that storage ties together: one LP in HiGHS for each cycle, with limits added as they bind.

    level(t) = level(t − 1) + length × (efficiency × charge(t) − discharge(t) / efficiency)

where the step before the first is the last. Each cycle starts from the basis and the limits of the one before. With
cycles of one step and no storage, this is also the reserve for a step that the compiled dispatch cannot solve.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_matrix

from tnep_engine.flow.kernels import TOLERANCE_MW
from tnep_engine.flow.kernels.hourly import outside
from tnep_engine.flow.kernels.hourly.basis import BALANCE, INTACT
from tnep_engine.flow.kernels.hourly.dispatch import FAILED, IMPOSSIBLE, SOLVED, Task
from tnep_engine.flow.kernels.hourly.limits import Violated
from tnep_engine.flow.kernels.hourly.readings import BINDS, FIGURES, Detail
from tnep_engine.flow.kernels.hourly.security import Security
from tnep_engine.flow.results import Storing
from tnep_engine.grid.arrays import Floats, Ints, Records
from tnep_engine.grid.stores import Stores

# Ties, as shares of the dearest offer: storage stays idle unless it gains, and holds energy no longer than it must.
_WEAR, _HOLDING = 1e-6, 2e-8
_LEAST_WEIGHT = 1e-3  # of a step, against the heaviest of its cycle
_FIRST_TOLERANCE_MW, _MOST_DRIFT_MW = 5 * TOLERANCE_MW, 1e-3
_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "simplex_dual_edge_weight_strategy": 1}
_OPTIONS |= {"dual_simplex_cost_perturbation_multiplier": 0, "simplex_scale_strategy": 0}
_STATUS = highspy.HighsModelStatus


class Cycled(NamedTuple):
    """By step."""

    figures: Records
    detail: Detail
    storing: Storing


class _Limit(NamedTuple):
    """Σ effect × x ≥ need, or equal to it for an island's balance."""

    line: int
    lost: int
    by_bus: Floats
    effect: Floats  # by column of the offers
    need_mw: Floats  # by step, beyond what the columns give at their least


class _Model:
    """For each step: the pieces of the first `width` columns, then what each store draws, gives and holds."""

    def __init__(self, task: Task, stores: Stores, step_h: float, steps: int, width: int) -> None:
        columns, top = task.offers.columns[:width], task.offers.top_price
        self.steps, self.width, self.stores = steps, width, stores
        pieces = columns["last"] - columns["first"]
        self.first_piece, self.owner = np.cumsum(pieces) - pieces, np.repeat(np.arange(width), pieces)
        self.knot = np.arange(len(self.owner)) + (columns["first"] - self.first_piece)[self.owner]
        count, start = len(stores.bus), len(self.owner)
        self.charge, self.discharge, self.level = (start + part * count + np.arange(count) for part in range(3))
        self.size = start + 3 * count
        self.price = np.concatenate(
            [task.offers.knots["right"][self.knot], np.repeat([0, _WEAR, _HOLDING], count) * top]
        )
        self.highs, self.weight = highspy.Highs(), np.zeros(steps)
        for name, value in _OPTIONS.items():
            self.highs.setOptionValue(name, value)
        self.variables = np.arange(steps * self.size, dtype=np.int32)
        self.highs.addVars(len(self.variables), np.zeros(len(self.variables)), np.zeros(len(self.variables)))
        self._add_level_follows_charge(step_h)
        self.limit, self.step = np.zeros(0, int), np.zeros(0, int)  # of each further row

    def _add_level_follows_charge(self, step_h: float) -> None:
        now, efficiency = self.size * np.arange(self.steps)[:, None], self.stores.efficiency
        row = np.arange(self.steps * len(efficiency)).reshape(self.steps, len(efficiency))
        terms = (
            (now + self.level, 1.0),
            (np.roll(now, 1) + self.level, -1.0),
            (now + self.charge, -step_h * efficiency),
            (now + self.discharge, step_h / efficiency),
        )
        rows, variables, weights = np.concatenate([np.broadcast_arrays(row, *term) for term in terms], axis=1)
        places = rows.ravel().astype(int), variables.ravel().astype(int)
        self.add_rows(csr_matrix((weights.ravel(), places), (row.size, len(self.variables))), *np.zeros((2, row.size)))
        self.first_limit = row.size

    def add_rows(self, matrix: csr_matrix, low: Floats, high: Floats) -> None:
        self.highs.addRows(len(low), low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def add_limits(self, limits: list[_Limit], limit: Ints, step: Ints, low: Floats, high: Floats) -> None:
        effect = np.array([limits[number].effect[self.owner] for number in limit])
        at_stores = np.array([limits[number].by_bus[self.stores.bus] for number in limit])
        weights = np.hstack([effect, -at_stores, at_stores])
        row, place = np.nonzero(np.abs(weights) > 1e-9)
        shape = len(limit), len(self.variables)
        self.add_rows(csr_matrix((weights[row, place], (row, place + self.size * step[row])), shape), low, high)
        self.limit, self.step = np.concatenate([self.limit, limit]), np.concatenate([self.step, step])


class Cycles:
    """One network, through some steps. The stores' buses are given by position."""

    def __init__(self, task: Task, security: Security | None, stores: Stores, step_h: float, detail: Detail) -> None:
        self.task, self.security, self.stores, self.step_h, self.detail = task, security, stores, step_h, detail
        steps = len(task.hours.hours)
        self.least_mw, self.most_mw = np.zeros((2, steps, len(task.offers.columns)))
        outside.bound_steps(task, self.least_mw, self.most_mw)
        self.figures, self.storing = np.zeros(steps, FIGURES), Storing.idle(steps, len(stores.bus))
        self.limits: list[_Limit] = []
        self.numbers: dict[tuple[int, int, float], int] = {}

    def solve(self, cycle: Ints) -> Cycled:
        """`cycle` numbers the steps. The columns that shed or spill rest until one of the cycles needs them."""
        offers, model, width = self.task.offers, None, self.task.offers.unit_count
        for steps in np.split(np.arange(len(cycle)), np.flatnonzero(np.diff(cycle)) + 1):
            while True:
                if model is None or (model.steps, model.width) != (len(steps), width):
                    model = _Model(self.task, self.stores, self.step_h, len(steps), width)
                status = self._solve_cycle(model, steps)
                if width == len(offers.columns) or (status == SOLVED and not self._calls_for_relief(steps)):
                    break
                width = len(offers.columns)
            self.figures["status"][steps] = status
        return Cycled(self.figures, self.detail, self.storing)

    def _solve_cycle(self, model: _Model, steps: Ints) -> int:
        self._set_bounds(model, steps)
        tolerance_mw, violated = _FIRST_TOLERANCE_MW, np.zeros(len(steps), outside.VIOLATED)
        while tolerance_mw < _MOST_DRIFT_MW:
            model.highs.run()
            if model.highs.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kModelEmpty):
                return IMPOSSIBLE if model.highs.getModelStatus() == _STATUS.kInfeasible else FAILED
            stored_mw, dual = self._read(model, steps)
            arguments = steps[0], stored_mw, tolerance_mw, violated, self.figures, self.detail
            outside.examine_steps(self.task, self.security, *arguments)
            if not violated["excess_mw"].any():
                self._read_shadow_prices(steps, dual)
                return SOLVED
            if not self._add_violated(model, steps, violated, stored_mw):  # rounding has moved a flow off its limit
                tolerance_mw *= 4
        return FAILED

    def _set_bounds(self, model: _Model, steps: Ints) -> None:
        least, most = (mw[steps][:, model.owner] for mw in (self.least_mw, self.most_mw))
        knot_mw, stores, count = self.task.offers.knots["mw"], self.stores, len(model.variables)
        span_mw = knot_mw[model.knot + 1].clip(least, most) - knot_mw[model.knot].clip(least, most)
        sizes = np.tile(np.concatenate([stores.power_mw, stores.power_mw, stores.energy_mwh]), (len(steps), 1))
        model.highs.changeColsBounds(count, model.variables, np.zeros(count), np.hstack([span_mw, sizes]).ravel())
        hours = self.task.hours.hours[steps]
        weight = np.maximum(hours / hours.max(), _LEAST_WEIGHT) if hours.any() else np.ones(len(steps))
        if not np.array_equal(weight, model.weight):
            model.weight = weight
            model.highs.changeColsCost(count, model.variables, np.outer(weight, model.price).ravel())
        if rows := len(model.limit):
            numbers = np.arange(model.first_limit, model.first_limit + rows, dtype=np.int32)
            model.highs.changeRowsBounds(rows, numbers, *self._row_bounds(model.limit, steps[model.step]))

    def _row_bounds(self, limit: Ints, step: Ints) -> tuple[Floats, Floats]:
        need_mw = np.array([own.need_mw for own in self.limits])[limit, step]
        is_balance = np.array([own.line == BALANCE for own in self.limits])[limit]
        return need_mw, np.where(is_balance, need_mw, np.inf)

    def _read(self, model: _Model, steps: Ints) -> tuple[Floats, Floats]:
        """Fills in the outputs and prices. Returns what storage gives, by bus, and the duals, by limit."""
        solution, detail = model.highs.getSolution(), self.detail
        values, output_mw = np.array(solution.col_value).reshape(len(steps), model.size), self.least_mw[steps]
        if model.width:
            output_mw[:, : model.width] += np.add.reduceat(values[:, : len(model.owner)], model.first_piece, axis=1)
        detail.mw[steps] = output_mw.clip(self.least_mw[steps], self.most_mw[steps])
        for figure, variables in zip(self.storing, (model.charge, model.discharge, model.level), strict=True):
            figure[steps] = values[:, variables].clip(0)
        dual, stored_mw = np.zeros((len(steps), len(self.limits))), np.zeros((len(steps), detail.price.shape[1]))
        dual[model.step, model.limit] = np.array(solution.row_dual[model.first_limit :]) / model.weight[model.step]
        detail.price[steps] = dual @ np.array([own.by_bus for own in self.limits]) if self.limits else 0
        np.add.at(stored_mw.T, self.stores.bus, self.storing.given_mw[steps].T)
        return stored_mw, dual

    def _add_violated(self, model: _Model, steps: Ints, violated: Records, stored_mw: Floats) -> bool:
        """Each step's worst limit, and any other known one that it violates. False if all have their rows."""
        places = np.flatnonzero(violated["excess_mw"])
        worst = [self._number(Violated(*violated[place].tolist())) for place in places]
        effect, by_bus, need_mw = (
            np.array([getattr(own, name) for own in self.limits]) for name in ("effect", "by_bus", "need_mw")
        )
        given_mw = effect @ (self.detail.mw[steps] - self.least_mw[steps]).T + by_bus @ stored_mw.T
        wanted = need_mw[:, steps] - given_mw > _MOST_DRIFT_MW
        wanted[worst, places] = True
        wanted[[own.line == BALANCE for own in self.limits]] = True
        wanted[model.limit, model.step] = False
        limit, step = np.nonzero(wanted)
        if len(limit):
            model.add_limits(self.limits, limit, step, *self._row_bounds(limit, steps[step]))
        return len(limit) > 0

    def _number(self, violated: Violated) -> int:
        violated = violated._replace(sign=1.0) if violated.line == BALANCE else violated
        key = violated.line, violated.lost, violated.sign
        if key not in self.numbers:
            need_mw, basis = np.zeros(len(self.figures)), self.task.scratch.basis
            outside.write_limit(self.task, violated, need_mw)
            self.numbers[key], effect = len(self.limits), basis.effect[0].copy()
            need_mw -= self.least_mw @ effect
            self.limits.append(_Limit(violated.line, violated.lost, basis.by_bus[0].copy(), effect, need_mw))
        return self.numbers[key]

    def _read_shadow_prices(self, steps: Ints, dual: Floats) -> None:
        detail, binding = self.detail, np.where(dual > BINDS * self.task.offers.top_price, dual, 0)
        detail.shadow_price[steps], detail.outage_price[steps] = 0, 0
        for limit, price in zip(self.limits, binding.T, strict=True):
            if limit.line != BALANCE:
                detail.shadow_price[steps, limit.line] += price
                if limit.lost != INTACT:
                    detail.outage_price[steps, limit.lost] += price

    def _calls_for_relief(self, steps: Ints) -> bool:
        offers = self.task.offers
        relief = offers.columns[offers.unit_count :]
        value = relief["share"] * self.detail.price[steps][:, relief["bus"]]
        return bool((value > offers.knots["right"][relief["first"]]).any())
