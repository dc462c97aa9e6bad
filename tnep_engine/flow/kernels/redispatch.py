"""The least shed load of a batch of plans, intact and after each outage."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, inner, kernel
from tnep_engine.flow.kernels.factor import Factor, Pattern, factorize, place, take_out, write_guide
from tnep_engine.flow.kernels.least_shed import SOLVED, Tableau, least_shed, write_pressure
from tnep_engine.flow.kernels.outages import ALL_OUTAGES, IF_INTACT_HOLDS, Outages, scan_outages
from tnep_engine.flow.kernels.update import Base, update
from tnep_engine.grid.arrays import Floats, Ints, Records
from tnep_engine.grid.plan import Plans

# The worth of the shed load: intact, summed over outaged branches, and weighted by circuits and by outage hours.
SHED = np.dtype(
    [(name, np.float64) for name in ("intact", "outages", "by_circuit", "by_hours", "circuits", "worst", "status")]
)
_INJECTION, _PRESSURE, _LEVEL, WORK_ROWS = range(4)


class Program(NamedTuple):
    columns: Records  # `moves` that go up, as many that go down, then shedding and spilling
    moves: int
    injection: Floats  # with all columns at 0
    live: Floats  # above 0 where a bus has load or plant
    ceiling: float  # the worth of shedding everything
    cutoff: float  # a cost that moving alone cannot reach


class Rules(NamedTuple):
    line_count: int
    outage_mode: int
    exempt_radial: bool
    positive: bool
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
def survey(
    builds: Plans,
    lost: Ints,
    program: Program,
    table: Records,
    first_branch: Ints,
    circuits: Records,
    base: Base,
    pattern: Pattern,
    factor: Factor,
    outages: Outages | None,
    rules: Rules,
    tableau: Tableau,
    moved: Records,
    work: Floats,
    shed: Records,
    guides: Floats,
) -> int:
    """Fills `shed[plan]`, and `guides[plan]` if it has room. `lost[plan]`, if given, is a branch with one circuit
    out. The work space is left holding the last plan, whose number of rows is returned.
    Without `outages`, their code is not even compiled."""
    rows, suspect, normal = 0, 0, rules.outage_hours[:0]
    cutoff = program.cutoff if rules.quick else np.inf
    for plan in range(len(builds)):
        found = shed[plan]
        rows = place(table, first_branch, builds[plan], circuits, rules.line_count)
        if len(lost):
            take_out(circuits, rows, lost[plan])
        if len(lost) or not update(circuits, rules.line_count, rows, pattern.first, base, factor, work[_PRESSURE]):
            factorize(circuits, rows, pattern, factor)
        status = least_shed(program.columns, program.injection, circuits, rows, factor, normal, tableau, cutoff)
        found.intact, found.worst = _worth(program, program.columns, status, found), -1
        if len(guides):
            write_pressure(len(program.columns), circuits, tableau, work[_PRESSURE], work[_LEVEL])
            write_guide(factor, tableau.angle, work[_PRESSURE], work[_LEVEL], program.live, guides[plan])
        if len(lost) and lost[plan] < rules.line_count:
            circuits[lost[plan]].count += 1
        wanted = rules.outage_mode == ALL_OUTAGES or (rules.outage_mode == IF_INTACT_HOLDS and found.intact == 0)
        if outages is not None and wanted:
            scan_outages(circuits, rows, factor, outages, rules.positive)
            _start_from_solution(program, moved, work[_INJECTION])
            worst = 0.0
            for turn in range(rows):
                # Plans in a batch are alike, so a quick check starts with the outage that failed the one before.
                index = (turn + suspect) % rows
                circuit, worth = circuits[index], 0.0
                studied = circuit.count > 0 and outages.studied[circuit.branch]
                if studied and not (rules.exempt_radial and outages.bridge[index]):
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
                    found.by_hours += worth * circuit.count * rules.outage_hours[circuit.branch]
                outages.excess_mw[index] = worth
                if worth > worst:
                    worst, found.worst = worth, circuit.branch
                    if rules.quick:
                        suspect = index
                        break
    return rows
