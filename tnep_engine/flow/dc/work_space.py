"""The arrays in which the OPF's kernels work. Memory is touched only as far as they are used."""

from typing import Any

import numpy as np

from tnep_engine.flow.kernels import interior, quadratic
from tnep_engine.flow.kernels.opf import working_set
from tnep_engine.flow.kernels.opf.basis import RUN, Basis
from tnep_engine.flow.kernels.opf.limits import LIMIT, Limits, Violations
from tnep_engine.flow.kernels.opf.linking import Linking
from tnep_engine.flow.kernels.opf.offers import Bounds
from tnep_engine.flow.kernels.opf.optima import PIECE, STANDING, Optima
from tnep_engine.flow.kernels.opf.task import Scratch, Task
from tnep_engine.flow.kernels.opf.working_set import Course
from tnep_engine.grid.arrays import Flags, Floats
from tnep_engine.grid.grid import Grid

_MOST_ROWS = 2500  # limits that bind at once
# What the finishing step first has room for.
_LIMITS, _LIMITS_PER_STEP = 256, 12
_KNOWN_LIMITS, _VARIABLES_PER_STEP = 64, 64  # and the dispatch of linked steps
_ENTRIES, _ENTRIES_PER_VARIABLE, _ENTRIES_PER_ROW = 1_000_000, 8, 64


def new_limits(rows: int, buses: int, columns: int) -> Limits:
    return Limits(np.zeros(rows, LIMIT), np.empty((rows, buses)), np.empty((rows, columns)))


def _new_violations(room: int, keeps_all: bool) -> Violations:
    return Violations(np.zeros(room, LIMIT), np.zeros(1, np.int64), np.zeros(1), keeps_all)


def new_scratch(grid: Grid) -> Scratch:
    """For any table of offers of this grid."""
    buses, shifters = grid.bus_count, np.count_nonzero(grid.branches.shift_range_rad)
    columns = len(grid.units.bus) + int(shifters) + 3 * buses + 4 * len(grid.resources.stores.bus)
    columns += 2 * int(np.isfinite(grid.resources.catalogue.units.max_energy_mwh).sum()) + 2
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
        is_settled=np.zeros(columns, bool),
        is_traded=np.zeros(grid.bus_count, bool),
        link_equation=np.zeros(link_rows, np.int64),
        near=_new_violations(
            times * (_LIMITS + 4 * len(grid.branches.designs) + len(grid.interfaces.ids)), keeps_all=True
        ),
        program=_new_program(
            variables,
            equations,
            times * (_ENTRIES + _ENTRIES_PER_VARIABLE * variables),
            times * (_ENTRIES + _ENTRIES_PER_ROW * equations),
        ),
    )


def _new_program(variables: int, equations: int, entries: int, matrix: int) -> quadratic.Program:
    return quadratic.Program(
        variables=np.empty(variables + 1, quadratic.VARIABLE),
        equations=np.empty(equations, quadratic.EQUATION),
        entries=np.empty(entries, quadratic.ENTRY),
        matrix=np.empty(matrix),
        used=np.zeros(quadratic.COUNTS, np.int64),
    )


def new_course(task: Task, linking: Linking, probed_mw: Floats, is_unknown: Flags, circuits: int) -> Course:
    """It takes over `probed_mw`: the start, the least and the most, each by step and column."""
    (_, steps, columns), knots, buses = probed_mw.shape, len(task.offers.knots), len(task.loads.load_mw)
    cycle_steps, stores = int(np.diff(linking.first_step).max()), linking.inflow_mwh.shape[1]
    variables = 2 * knots + _LIMITS + cycle_steps * (_VARIABLES_PER_STEP + 4 * stores)
    equations = _LIMITS + cycle_steps * (_LIMITS_PER_STEP + stores)
    link_rows, progress = np.zeros(len(linking.need), working_set.LINK_ROW), np.zeros(1, working_set.PROGRESS)
    link_rows["closes"], link_rows["share"], progress["cycle"] = np.arange(len(link_rows)), 1, -1
    return Course(
        mw=probed_mw[0],
        least_mw=probed_mw[1],
        most_mw=probed_mw[2],
        is_called=np.zeros((steps, knots), bool),
        is_checked=np.zeros(steps, bool),
        is_unknown=is_unknown,
        link_rows=link_rows,
        progress=progress,
        pieces=np.zeros(knots, working_set.PIECE),
        value=np.zeros(columns),
        first_entry=np.zeros(columns, np.int64),
        nearest=np.zeros((2, knots)),
        is_traded=np.zeros(buses, bool),
        near=_new_violations(_LIMITS + 4 * circuits, keeps_all=True),
        **_for_limits(steps, _KNOWN_LIMITS, buses, columns),
        **_for_program(
            variables, equations, _ENTRIES_PER_VARIABLE * variables, (_ENTRIES_PER_ROW + 2 * stores) * equations
        ),
    )


def with_more_room(course: Course) -> Course:
    """For whatever has run out."""
    limits, program, near = course.limits, course.program, course.near
    if (known := course.progress["known_limits"][0]) == len(limits.rows):
        larger = course._replace(**_for_limits(len(course.mw), 2 * known, limits.by_bus.shape[1], course.mw.shape[1]))
        larger.stances[:, :known] = course.stances
        for target, source in zip(larger.limits, limits, strict=True):
            target[:known] = source
        return larger
    if near.used[0] > len(near.limits):
        return course._replace(near=_new_violations(2 * near.used[0], keeps_all=True))
    return course._replace(**_for_program(*(2 * len(table) for table in program[:4])))


def _for_limits(steps: int, limits: int, buses: int, columns: int) -> dict[str, Any]:
    stances = np.zeros((steps, limits), working_set.STANCE)
    by_limit = {"slack_mw": np.zeros(limits), "is_chosen": np.zeros(limits, bool), "chosen": np.zeros(limits, np.int64)}
    return {"limits": new_limits(limits, buses, columns), "stances": stances, **by_limit}


def _for_program(variables: int, equations: int, entries: int, matrix: int) -> dict[str, Any]:
    program = _new_program(variables, equations, entries, matrix)
    return {"program": program, "origin": np.empty(equations, np.int64), "points": np.empty(variables, interior.POINT)}
