"""All that may be built, and what it costs. A plan has a column for each: circuits, upgrades, units and storage."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnep_engine.grid.arrays import Floats, Ints, column
from tnep_engine.grid.branches import Branches, Design
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.network import Item
from tnep_engine.scenario.rows import Candidate, Corridor, LineCost, Upgrade

NONE = -1


@dataclass(frozen=True)
class Candidates:
    items: tuple[Item, ...]
    ids: tuple[str, ...]
    from_bus: Ints  # both are its own bus for a generator or a store
    to_bus: Ints
    first_design: Ints  # a candidate's designs run from here. Those of circuits and upgrades are branches
    design_count: Ints
    circuit_count: int  # so many candidates are new circuits. The upgrades follow them
    upgraded_line: Ints  # this and the next by upgrade
    upgraded_circuits: Ints
    max_new: Ints
    min_new: Ints
    first_stage: Ints  # the number of stages where it can never be built
    groups: Ints  # two rows: its group, and the line that it upgrades. At most one of those with a number is built
    project: Ints
    annuity: Floats  # the share of its cost that it pays in each year of operation, or 0 where it pays once
    cost_m: Floats  # by design and number built
    substation: Ints  # by design and end: the one that it needs
    substation_bus: Ints
    substation_kv: Floats
    substation_cost_m: Floats

    @property
    def first_branch(self) -> Ints:
        """Of the candidates that are branches. The others make up a plan's fleet."""
        return self.first_design[: self.circuit_count + len(self.upgraded_line)]

    @cached_property
    def of_kind(self) -> dict[str, Ints]:
        kinds = np.array([item.kind for item in self.items])
        return {kind: np.flatnonzero(kinds == kind) for kind in dict.fromkeys(kinds.tolist())}

    def places(self, candidates: Ints) -> Ints:
        """Their rows in their table."""
        return np.array([self.items[candidate].place for candidate in candidates], int)

    def upgrade_of(self, branch: int) -> str | None:
        """The id of the upgrade whose line this branch is, if any."""
        upgrades = self.first_branch[self.circuit_count :]
        is_upgrade = len(upgrades) > 0 and branch >= upgrades[0]
        return self.ids[self.circuit_count + branch - upgrades[0]] if is_upgrade else None

    def rivals(self) -> list[Ints]:
        """Each set of which at most one is built."""
        return _members(self.groups)

    def projects(self) -> list[Ints]:
        return _members(self.project[None])


def _members(numbers: Ints) -> list[Ints]:
    sets = (np.flatnonzero((numbers == number).any(axis=0)) for number in range(numbers.max(initial=NONE) + 1))
    return [members for members in sets if len(members) > 1]


def tower_cost_m(rows: list[LineCost], length_km: float, circuits: int) -> float:
    """Full towers of the largest row, and the rest on the smallest tower that holds them. `rows` rise in size."""
    full, rest = divmod(circuits, rows[-1].circuits)
    towers = [rows[-1]] * full + [row for row in rows if row.circuits >= rest > 0][:1]
    return sum(row.fixed_m + row.per_km_m * length_km for row in towers)


def build_candidates(case: Case, branches: Branches, bus_index: dict[str, int]) -> Candidates:
    network, items = case.network, case.network.on_offer()
    rows, line_index = [item.row for item in items], {line.id: index for index, line in enumerate(network.lines)}
    design_count = column(((isinstance(row, Candidate) and len(network.types_of(row))) or 1 for row in rows), int)
    placed = [network.lines[line_index[row.line]] if isinstance(row, Upgrade) else row for row in rows]
    ends = [(row.from_bus, row.to_bus) if isinstance(row, Corridor) else (row.bus, row.bus) for row in placed]
    groups = [row.group for row in rows] + [(row.line,) if isinstance(row, Upgrade) else None for row in rows]
    cost_m = _costs(case, branches, items)
    substation, substations = _substations(case, branches, len(cost_m))
    return Candidates(
        items=tuple(items),
        ids=tuple(str(row.id) for row in rows),
        from_bus=column((bus_index[start] for start, _ in ends), int),
        to_bus=column((bus_index[end] for _, end in ends), int),
        first_design=branches.line_count + np.cumsum(design_count) - design_count,
        design_count=design_count,
        circuit_count=len(network.candidates),
        upgraded_line=column((line_index[row.line] for row in network.upgrades), int),
        upgraded_circuits=column((line.circuits for line in network.upgraded_lines()), int),
        max_new=column((row.max_new for row in rows), int),
        min_new=column((row.min_new for row in rows), int),
        first_stage=np.searchsorted(
            case.growth.stage_years, column((row.earliest_year for row in rows), default=-np.inf)
        ),
        groups=_numbered(groups).reshape(2, len(rows)),
        project=_numbered([row.project for row in rows]),
        annuity=column(annuity(case.costs.discount_rate, row.life_years) if row.life_years else 0 for row in rows),
        cost_m=cost_m,
        substation=substation,
        substation_bus=column((bus_index[bus] for bus, _, _ in substations), int),
        substation_kv=column(voltage for _, voltage, _ in substations),
        substation_cost_m=column(cost for _, _, cost in substations),
    )


def annuity(rate: float, life_years: int) -> float:
    """Paid at the start of each year of a life, this share has a present value of 1."""
    return 1 / sum((1 + rate) ** -year for year in range(life_years))


def _numbered(names: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return column((NONE if name is None else numbers.setdefault(name, len(numbers)) for name in names), int)


def _costs(case: Case, branches: Branches, items: list[Item]) -> Floats:
    towers = defaultdict(list)
    for row in sorted(case.costs.lines, key=lambda row: row.circuits):
        towers[row.type].append(row)

    def cost_m(design: Design, circuits: int) -> float:
        if design.kind:
            return tower_cost_m(towers[design.kind.id], design.row.length_km or 0, circuits)
        return circuits * getattr(design.row, "cost_m", 0)

    counts = np.arange(max((item.row.most for item in items), default=0) + 2)
    designs = branches.designs[branches.line_count : len(branches.designs) - len(case.network.upgrades)]
    circuits_m = [[cost_m(design, circuits) for circuits in counts.tolist()] for design in designs]
    others_m = [counts * (item.row.cost_m or 0.0) for item in items if item.kind != "circuit"]
    return np.vstack([np.zeros((branches.line_count, len(counts))), *circuits_m, *others_m])


def _substations(case: Case, branches: Branches, designs: int) -> tuple[Ints, list[tuple[str, float, float]]]:
    """An upgrade needs one only where it changes the voltage of its line."""
    voltages = case.network.bus_voltages(case.growth.stage_years[0])
    study_price = {row.voltage_kv: row.cost_m for row in case.costs.substations}
    own_price = {bus.id: bus.substation_cost_m for bus in case.network.buses if bus.substation_cost_m is not None}
    line_kv = {design.row.id: design.voltage_kv for design in branches.designs[: branches.line_count]}
    needed = np.full((designs, 2), NONE)
    numbers: dict[tuple[str, float, float], int] = {}
    for branch in range(branches.line_count, len(branches.designs)):
        design = branches.designs[branch]
        voltage = design.voltage_kv
        if voltage and (branches.is_new(branch) or voltage != line_kv[design.row.id]):
            for end, bus in enumerate((design.row.from_bus, design.row.to_bus)):
                price = own_price.get(bus, study_price.get(voltage))
                if voltage not in voltages[bus] and price is not None:
                    needed[branch, end] = numbers.setdefault((bus, voltage, price), len(numbers))
    return needed, list(numbers)
