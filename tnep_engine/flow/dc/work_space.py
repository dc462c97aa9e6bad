"""The arrays in which the OPF's kernels work. Memory is touched only as far as they are used."""

import numpy as np

from tnep_engine.flow.kernels import quadratic
from tnep_engine.flow.kernels.opf.basis import RUN, Basis
from tnep_engine.flow.kernels.opf.limits import LIMIT, Limits, Violations
from tnep_engine.flow.kernels.opf.offers import Bounds
from tnep_engine.flow.kernels.opf.optima import PIECE, STANDING, Optima
from tnep_engine.flow.kernels.opf.task import Scratch
from tnep_engine.grid.grid import Grid

_MOST_ROWS = 2500  # limits that bind at once
# What the finishing step first has room for.
_LIMITS, _LIMITS_PER_STEP = 256, 12
_ENTRIES, _ENTRIES_PER_VARIABLE, _ENTRIES_PER_ROW = 1_000_000, 8, 64


def new_limits(rows: int, buses: int, columns: int) -> Limits:
    return Limits(np.zeros(rows, LIMIT), np.empty((rows, buses)), np.empty((rows, columns)))


def _new_violations(room: int, keeps_all: bool) -> Violations:
    return Violations(np.zeros(room, LIMIT), np.zeros(1, np.int64), np.zeros(1), keeps_all)


def new_scratch(grid: Grid) -> Scratch:
    """For any table of offers of this grid."""
    buses, shifters = grid.bus_count, np.count_nonzero(grid.branches.shift_range_rad)
    columns = len(grid.units.bus) + int(shifters) + 3 * buses + 3 * len(grid.resources.stores.bus)
    rows = min(columns + 1, _MOST_ROWS)
    basis = Basis(
        **new_limits(rows, buses, columns)._asdict(),
        basic=np.zeros(rows, np.int64),
        inverse=np.empty((rows, rows)),
        matrix=np.empty((rows, 2 * rows)),
        knot=np.zeros(columns, np.int64),
        is_basic=np.zeros(columns, bool),
        least_ratio=np.zeros(columns // RUN + 1),
        **{name: np.zeros(rows) for name in ("need", "dual", "level_mw", "dual_slope", "entering")},
        **{name: np.zeros(columns) for name in ("standing_mw", "value", "up", "down", "slope", "ratio")},
    )
    bounds = Bounds(np.zeros(columns), np.zeros(columns), np.zeros(buses), np.zeros(buses))
    return Scratch(bounds, basis, np.zeros(columns), _new_violations(1, keeps_all=False))


def new_optima(grid: Grid, columns: int, pieces: int, steps: int, link_rows: int, times: int) -> Optima:
    """For cycles of so many steps and linking constraints, with so many `times` the usual room."""
    limits = times * (_LIMITS + _LIMITS_PER_STEP * steps)
    variables, equations = steps * pieces + limits, limits + link_rows
    return Optima(
        pieces=np.empty(steps * pieces + 1, PIECE),
        limits=new_limits(limits, grid.bus_count, columns),
        standing=np.zeros(limits, STANDING),
        used=np.zeros(3, np.int64),
        last_limit=np.zeros(steps, np.int64),
        start_mw=np.empty((steps, columns)),
        output_mw=np.empty((steps, columns)),
        value=np.empty(columns),
        is_traded=np.zeros(grid.bus_count, bool),
        link_equation=np.zeros(link_rows, np.int64),
        near=_new_violations(times * (_LIMITS + 4 * len(grid.branches.designs)), keeps_all=True),
        program=quadratic.Program(
            variables=np.empty(variables + 1, quadratic.VARIABLE),
            equations=np.empty(equations, quadratic.EQUATION),
            entries=np.empty(times * (_ENTRIES + _ENTRIES_PER_VARIABLE * variables), quadratic.ENTRY),
            matrix=np.empty(times * (_ENTRIES + _ENTRIES_PER_ROW * equations)),
            used=np.zeros(quadratic.COUNTS, np.int64),
        ),
    )
