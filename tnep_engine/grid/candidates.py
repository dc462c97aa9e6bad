"""What may be built, and what it costs."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tnep_engine.grid.arrays import Floats, Ints, column
from tnep_engine.grid.branches import Branches, Design
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.rows import LineCost


@dataclass(frozen=True)
class Candidates:
    ids: tuple[str, ...]
    first_branch: Ints  # a candidate's designs are the branches from here on
    design_count: Ints
    max_new: Ints
    min_new: Ints
    first_stage: Ints  # the number of stages where it can never be built
    group: Ints  # −1 for none
    cost_m: Floats  # by branch and number of circuits
    upgrade: Ints  # by branch and end: the upgrade that it needs, or −1
    upgrade_bus: Ints
    upgrade_kv: Floats
    upgrade_cost_m: Floats


def tower_cost_m(rows: list[LineCost], length_km: float, circuits: int) -> float:
    """Full towers of the largest row, and the rest on the smallest tower that holds them. `rows` rise in size."""
    full, rest = divmod(circuits, rows[-1].circuits)
    towers = [rows[-1]] * full + [row for row in rows if row.circuits >= rest > 0][:1]
    return sum(row.fixed_m + row.per_km_m * length_km for row in towers)


def build_candidates(case: Case, branches: Branches, bus_index: dict[str, int]) -> Candidates:
    rows, stages = case.network.candidates, case.growth.stage_years
    design_count = column((len(case.network.types_of(row)) or 1 for row in rows), int)
    groups = {name: number for number, name in enumerate(dict.fromkeys(row.group for row in rows if row.group))}
    upgrade, upgrades = _upgrades(case, branches)
    return Candidates(
        ids=tuple(str(row.id) for row in rows),
        first_branch=branches.line_count + np.cumsum(design_count) - design_count,
        design_count=design_count,
        max_new=column((row.max_new for row in rows), int),
        min_new=column((row.min_new for row in rows), int),
        first_stage=np.searchsorted(stages, column((row.earliest_year for row in rows), default=-np.inf)),
        group=column((groups.get(row.group or "", -1) for row in rows), int),
        cost_m=_costs(case, branches),
        upgrade=upgrade,
        upgrade_bus=column((bus_index[bus] for bus, _, _ in upgrades), int),
        upgrade_kv=column(voltage for _, voltage, _ in upgrades),
        upgrade_cost_m=column(cost for _, _, cost in upgrades),
    )


def _costs(case: Case, branches: Branches) -> Floats:
    towers = defaultdict(list)
    for row in sorted(case.costs.lines, key=lambda row: row.circuits):
        towers[row.type].append(row)

    def cost_m(design: Design, circuits: int) -> float:
        if design.kind:
            return tower_cost_m(towers[design.kind.id], design.row.length_km or 0, circuits)
        return circuits * getattr(design.row, "cost_m", 0)

    counts = range(max((row.max_new for row in case.network.candidates), default=0) + 2)
    table = np.zeros((len(branches.designs), len(counts)))
    for branch in range(branches.line_count, len(table)):
        table[branch] = [cost_m(branches.designs[branch], circuits) for circuits in counts]
    return table


def _upgrades(case: Case, branches: Branches) -> tuple[Ints, list[tuple[str, float, float]]]:
    voltages = case.network.bus_voltages(case.growth.stage_years[0])
    study_price = {row.voltage_kv: row.cost_m for row in case.costs.substations}
    own_price = {bus.id: bus.substation_cost_m for bus in case.network.buses if bus.substation_cost_m is not None}
    needed = np.full((len(branches.designs), 2), -1)
    numbers: dict[tuple[str, float, float], int] = {}
    for branch in range(branches.line_count, len(needed)):
        design = branches.designs[branch]
        for end, bus in enumerate((design.row.from_bus, design.row.to_bus)):
            voltage = design.voltage_kv
            if voltage and voltage not in voltages[bus]:
                price = own_price.get(bus, study_price.get(voltage))
                if price is not None:
                    needed[branch, end] = numbers.setdefault((bus, voltage, price), len(numbers))
    return needed, list(numbers)
