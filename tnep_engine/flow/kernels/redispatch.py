"""The least shed load of a batch of networks, intact and after each outage."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, inner, kernel
from tnep_engine.flow.kernels.factor import factorize, write_guide
from tnep_engine.flow.kernels.least_shed import SOLVED, Tableau, least_shed, write_duals
from tnep_engine.flow.kernels.network import Batch, Tables, Workspace, put_back, set_up
from tnep_engine.flow.kernels.outages import ALL_OUTAGES, IF_INTACT_HOLDS, Outages, scan_outages
from tnep_engine.grid.arrays import Floats, Records

# The worth of the shed load: intact, summed over outaged branches, and weighted by circuits and by outage hours.
SHED = np.dtype(
    [(name, np.float64) for name in ("intact", "outages", "by_circuit", "by_hours", "circuits", "worst", "status")]
)
_INJECTION, _PRICE, _LEVEL = range(3)


class Program(NamedTuple):
    columns: Records  # `moves` that go up, as many that go down, then shedding and spilling
    moves: int
    injection: Floats  # with all columns at 0
    live: Floats  # above 0 where a bus has load or plant
    ceiling: float  # the worth of shedding everything
    cutoff: float  # a cost that moving alone cannot reach


class Simplex(NamedTuple):
    """Work space."""

    tableau: Tableau
    moved: Records  # the program's columns, as they stand after the intact solve


class Options(NamedTuple):
    outage_mode: int
    exempt_radial: bool
    quick: bool  # stop at the first violation, whose size is then unknown
    outage_hours: Floats


@inner
def _worth(program: Program, columns: Records, status: int, found: Any) -> float:
    found.status = max(found.status, status)
    if status != SOLVED:
        return program.ceiling
    worth = 0.0
    for column in columns:
        worth += column.worth * column.value if column.value > TOLERANCE_MW else 0.0
    return worth


@inner
def _start_from_solution(program: Program, columns: Records, injection: Floats) -> None:
    """A program whose start is the dispatch just found: most outages need little more."""
    for bus in range(len(injection)):
        injection[bus] = program.injection[bus]
    for index in range(len(columns)):
        columns[index] = program.columns[index]
    for index in range(program.moves):
        up, down = columns[index], columns[program.moves + index]
        moved = min(max(up.value - down.value, -down.span), up.span)
        injection[up.bus] += up.share * moved
        injection[up.far_bus] += up.far_share * moved
        up.span -= moved
        down.span += moved


@kernel
def least_sheds(
    batch: Batch,
    tables: Tables,
    space: Workspace,
    program: Program,
    outages: Outages | None,
    options: Options,
    simplex: Simplex,
    shed: Records,
    guides: Floats,
) -> int:
    """Fills `shed[network]`, and `guides[network]` if it has room. Returns the last one's number of rows.

    Without `outages`, their code is not even compiled.
    """
    circuits, pattern, factor, work = space
    tableau, moved = simplex
    rows, suspect, normal, mode = 0, 0, options.outage_hours[:0], options.outage_mode
    cutoff = program.cutoff if options.quick else np.inf
    for network in range(len(batch.builds)):
        found = shed[network]
        rows = set_up(batch.builds[network], batch.removed[network], tables, space)
        status = least_shed(program.columns, program.injection, circuits, rows, factor, normal, tableau, cutoff)
        found.intact, found.worst = _worth(program, program.columns, status, found), -1
        if len(guides):
            write_duals(len(program.columns), circuits, tableau, work[_PRICE], work[_LEVEL])
            write_guide(factor, tableau.angle, work[_PRICE], work[_LEVEL], program.live, guides[network])
        if outages is not None and (mode == ALL_OUTAGES or (mode == IF_INTACT_HOLDS and found.intact == 0)):
            scan_outages(circuits, rows, factor, outages, tables.positive)
            _start_from_solution(program, moved, work[_INJECTION])
            worst = 0.0
            for turn in range(rows):
                # The networks of a batch are alike, so a quick check starts with the outage that failed the last.
                index = (turn + suspect) % rows
                circuit, worth = circuits[index], 0.0
                studied = circuit.count > 0 and outages.studied[circuit.branch]
                if studied and not (options.exempt_radial and outages.bridge[index]):
                    if outages.excess_mw[index] != 0 or found.intact > 0:
                        circuit.count -= 1
                        factorize(circuits, rows, pattern, factor)
                        limits = outages.emergency_mw
                        status = least_shed(moved, work[_INJECTION], circuits, rows, factor, limits, tableau, cutoff)
                        worth = _worth(program, moved, status, found)
                        circuit.count += 1
                    found.circuits += circuit.count
                    found.outages += worth
                    found.by_circuit += worth * circuit.count
                    found.by_hours += worth * circuit.count * options.outage_hours[circuit.branch]
                outages.excess_mw[index] = worth
                if worth > worst:
                    worst, found.worst = worth, circuit.branch
                    if options.quick:
                        suspect = index
                        break
        put_back(batch.removed[network], tables.line_count, circuits)
    return rows
