"""Calls the compiled dispatch, and keeps its work space."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tnep_engine.errors import SolverError
from tnep_engine.flow.dc.network import DcNetwork, Setting
from tnep_engine.flow.dc.offers import Market, market
from tnep_engine.flow.dc.shed_program import Counts
from tnep_engine.flow.deadline import Deadline
from tnep_engine.flow.evaluator import Additions, Wanted
from tnep_engine.flow.kernels.hourly import dispatch as kernel
from tnep_engine.flow.kernels.hourly import readings
from tnep_engine.flow.kernels.hourly.basis import ROW, Basis
from tnep_engine.flow.kernels.hourly.program import Bounds, Hours
from tnep_engine.flow.kernels.hourly.security import NEAREST, THREAT, Security
from tnep_engine.flow.results import UNSOLVED_MW, Losses, Totals
from tnep_engine.grid.arrays import Flags, Floats, Records
from tnep_engine.grid.demand import Demand
from tnep_engine.grid.network import Networks
from tnep_engine.grid.period import Period

COMPILED_TERMS = frozenset({"production", "curtailment", "congestion"})
_MARKETS_KEPT = 16
_MOST_ROWS = 2500  # limits that bind at once. Memory is touched only as they do
_STEPS_AT_ONCE = 200_000  # of all the networks together, between two looks at the clock
_BUS_STEPS_AT_ONCE = 5_000_000
_COLD_START_STEPS = 20
_USUAL_CHORDS = 40
_NO_DETAIL = readings.Detail(*[np.zeros((0, 0))] * len(readings.Detail._fields))
_NO_ADDITIONS = readings.Additions(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros((0, 0)))


class Contingencies(NamedTuple):
    """The outages that one dispatch must be secure against."""

    studied: Flags  # by branch
    exempt_radial: bool


class Question(NamedTuple):
    counts: Counts
    loading: float
    secure: Contingencies | None = None
    quick: bool = False  # leave a network at its first violation
    in_full: bool = False  # with losses and congestion rent


class Dispatched(NamedTuple):
    """One network, with all that is known of each step."""

    figures: Records  # by step
    market: Market
    detail: readings.Detail
    circuits: Records  # the rows that `detail` has. Some may have no circuit
    island: Floats  # this and the next by position
    last_angle_rad: Floats
    is_bridge: Flags  # by row, if it was secured


class Dispatcher:
    def __init__(self, network: DcNetwork, deadline: Deadline) -> None:
        self.network, self.grid, self.deadline = network, network.grid, deadline
        self._market = lru_cache(_MARKETS_KEPT)(self._make_market)
        self._scratch = lru_cache(2)(self._make_scratch)
        self._scan, rows = network.new_scan(), network.most_rows
        self._threats = np.zeros((rows, NEAREST + 1), THREAT), np.zeros(rows), np.zeros(rows, bool), np.zeros(rows)

    def step_us(self) -> tuple[float, float]:
        """Rough times for a step that follows another, and for a cold start."""
        buses, units = self.grid.bus_count, self.grid.units
        pieces = len(units.block_unit) + _USUAL_CHORDS * np.count_nonzero(units.block_quadratic)
        merit_order_us = 4e-4 * pieces * len(units.bus)
        return 2 + 0.09 * buses + 4e-5 * buses**2, 10 + 0.5 * buses + 5e-5 * buses**2 + merit_order_us

    def figures(self, networks: Networks, period: Period, question: Question) -> Records:
        """By network and step."""
        figures = np.zeros((len(networks), len(period)), readings.FIGURES)
        for rows in self._parts(networks, period):
            self._run(networks.only(rows), period, question, figures[rows[0] : rows[-1] + 1])
        return figures

    def totals(self, networks: Networks, period: Period, question: Question, wanted: Wanted) -> Totals:
        """Of those hourly figures that are compiled."""
        question = question._replace(in_full=wanted.losses or "congestion" in wanted.hourly)
        yearly = {name: np.empty(len(networks)) for name in wanted.hourly if name in COMPILED_TERMS}
        violation_mw, losses = np.empty(len(networks)), Losses(*np.empty((2, len(networks))))
        for rows in self._parts(networks, period):
            figures = self.figures(networks.only(rows), period, question)
            violation_mw[rows] = figures["violation_mw"].sum(axis=1)
            losses.peak_mw[rows], losses.energy_mwh[rows] = Losses.over(figures["losses_mw"], period.hours)
            for name, values in yearly.items():
                values[rows] = (figures[name] * period.hours).sum(axis=1)
        return Totals(losses if wanted.losses else None, yearly, violation_mw)

    def worth(self, networks: Networks, period: Period, question: Question, additions: Additions) -> Floats:
        worth, position = np.zeros((len(networks), len(additions.from_bus))), self.network.order.position
        ends = position[additions.from_bus], position[additions.to_bus]
        for rows in self._parts(networks, period):
            valued = readings.Additions(*ends, additions.susceptance_mw, additions.rating_mw, worth[rows[0] :])
            figures = np.zeros((len(rows), len(period)), readings.FIGURES)
            self._run(networks.only(rows), period, question, figures, additions=valued)
        return worth

    def in_detail(self, one: Networks, period: Period, question: Question) -> Dispatched:
        own, steps = self.market_of(period, question.counts), len(period)
        rows = self.grid.branches.line_count + int(np.count_nonzero(one.builds[0, -1]))
        sizes = len(own.offers.columns), self.grid.bus_count, rows, rows, rows
        detail = readings.Detail(*(np.zeros((steps, size)) for size in sizes))
        figures = np.zeros((1, steps), readings.FIGURES)
        setting = self._run(one, period, question._replace(in_full=True), figures, detail)
        space, circuits = setting.space, self.network.all_rows(setting, rows)
        left = space.factor.island, space.by_bus[kernel.ANGLE], self._scan.bridge[:rows]
        return Dispatched(figures[0], own, detail, circuits, *(values.copy() for values in left))

    def market_of(self, period: Period, counts: Counts) -> Market:
        return self._market(period.demand, period.year, counts)

    def _parts(self, networks: Networks, period: Period) -> list[np.ndarray]:
        steps = len(period) + _COLD_START_STEPS
        size = max(min(_STEPS_AT_ONCE, _BUS_STEPS_AT_ONCE // self.grid.bus_count) // steps, 1)
        return [np.arange(first, min(first + size, len(networks))) for first in range(0, len(networks), size)]

    def _run(
        self,
        networks: Networks,
        period: Period,
        question: Question,
        figures: Records,
        detail: readings.Detail = _NO_DETAIL,
        additions: readings.Additions = _NO_ADDITIONS,
    ) -> Setting:
        self.deadline.check()
        demand, own, shapes = period.demand, self.market_of(period, question.counts), period.shapes
        load_mw = (np.abs(shapes) * own.load_mw).sum(axis=1)
        hours = Hours(shapes, period.hours, demand.stand_in_mw(demand.in_year(period.year), load_mw))
        setting, ratings = self.network.setting(networks, question.loading), self.network.ratings(question.loading)
        security = None
        if question.secure:
            most_mw = ratings.thermal_mw * demand.timetable.shapes.max(axis=0)[ratings.shape]
            scan = self._scan._replace(studied=question.secure.studied.copy())
            security = Security(scan, question.secure.exempt_radial, most_mw, *self._threats)
        options = kernel.Options(self.network.ratings_vary, question.in_full, question.quick)
        scratch = self._scratch(len(own.offers.columns))
        kernel.dispatch_steps(
            *setting, own.offers, own.loads, hours, ratings, security, options, scratch, figures, detail, additions
        )
        if figures["status"].any():
            self._mark_unsolved(figures, period)
        return setting

    def _mark_unsolved(self, figures: Records, period: Period) -> None:
        """Phase shifters can drive more round a loop than it bears. Such a step has a violation, and no costs."""
        for step in np.flatnonzero((figures["status"] == kernel.FAILED).any(axis=0))[:1]:
            raise SolverError(
                f"the solver found no dispatch for year {period.year}, {period[step].condition}, "
                "so there is no result. Look for reactances, ratings or offers that are far from the others in size."
            )
        impossible = figures["status"] == kernel.IMPOSSIBLE
        for name in ("production", "curtailment", "congestion", "losses_mw"):
            figures[name][impossible] = np.nan
        figures["violation_mw"][impossible] = UNSOLVED_MW

    def _make_market(self, demand: Demand, year: int, counts: Counts) -> Market:
        return market(self.grid, demand, year, self.network.order.position, counts)

    def _make_scratch(self, columns: int) -> kernel.Scratch:
        buses, rows = self.grid.bus_count, min(columns + 1, _MOST_ROWS)
        basis = Basis(
            rows=np.zeros(rows, ROW),
            by_bus=np.empty((rows, buses)),
            effect=np.empty((rows, columns)),
            basic=np.zeros(rows, np.int64),
            inverse=np.empty((rows, rows)),
            matrix=np.empty((rows, rows)),
            knot=np.zeros(columns, np.int64),
            is_basic=np.zeros(columns, bool),
            **{name: np.zeros(rows) for name in ("need", "dual", "level_mw", "dual_slope", "entering")},
            **{name: np.zeros(columns) for name in ("standing_mw", "value", "up", "down", "slope", "ratio")},
        )
        bounds = Bounds(np.zeros(columns), np.zeros(columns), np.zeros(buses), np.zeros(buses))
        return kernel.Scratch(bounds, basis, np.zeros(columns), self._scan.emergency_mw)
