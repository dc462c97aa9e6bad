"""Interfaces: limits on sums of flows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tnep_engine.grid.arrays import Floats, Ints, column
from tnep_engine.grid.branches import Branches
from tnep_engine.grid.candidates import Candidates
from tnep_engine.grid.network import CIRCUITS, Network
from tnep_engine.grid.period import Period
from tnep_engine.scenario.interface_members import direction_of
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.rows import Corridor
from tnep_engine.scenario.timetable import Timetable


class Interfaces(NamedTuple):
    """Each array is by interface first."""

    ids: tuple[str, ...]
    branch_sign: Floats  # by branch: 1 or −1 where it is a part, else 0
    unit_sign: Floats  # the same by unit, for the links
    min_mw: Floats  # this and the next at a factor of 1, with nothing built
    max_mw: Floats
    shape: Ints
    raise_mw: Floats  # by candidate, for each one that is built
    circuit_count: int  # of the candidates, as in `Candidates`
    branch_count: int  # with the upgrades

    def flows_mw(self, branch: Ints, flow_mw: Floats, output_mw: Floats) -> Floats:
        """By interface, and first by step if the flows of the branches in service and the outputs are."""
        return flow_mw @ self.branch_sign[:, branch].T + output_mw @ self.unit_sign.T

    def raised_by_fleet_mw(self, fleet: tuple[int, ...]) -> Floats:
        return self.raise_mw[:, self.branch_count :] @ np.array(fleet) if fleet else np.zeros(len(self.ids))

    def limits_mw(self, network: Network, period: Period) -> tuple[Floats, Floats]:
        """The least and the most, by step and interface."""
        built = network.build[CIRCUITS].astype(float)
        built[self.circuit_count :] = built[self.circuit_count :].clip(max=1)
        raised_mw = self.raise_mw[:, : self.branch_count] @ built + self.raised_by_fleet_mw(period.resources.fleet)
        factor = period.resources.timetable.shapes[:, self.shape][period.steps].clip(np.finfo(float).tiny)
        return factor * self.min_mw - raised_mw, factor * self.max_mw + raised_mw


def build_interfaces(case: Case, branches: Branches, candidates: Candidates, timetable: Timetable) -> Interfaces:
    network = case.network
    rows, area_of = network.interfaces, {bus.id: bus.area for bus in network.buses}
    line_ids = {line.id for line in network.lines}

    def signs(corridors: Iterable[Corridor]) -> Floats:
        by_corridor = [[direction_of(row, corridor, area_of, line_ids) for row in rows] for corridor in corridors]
        return np.array(by_corridor, float).reshape(len(by_corridor), len(rows)).T

    raise_mw = np.zeros((len(rows), len(candidates.ids)))
    for number, row in enumerate(rows):
        for name, mw in row.raised_by:
            raise_mw[number, candidates.ids.index(name)] += mw
    return Interfaces(
        ids=tuple(row.id for row in rows),
        branch_sign=signs(design.row for design in branches.designs),
        unit_sign=np.hstack([np.zeros((len(rows), len(network.generators))), signs(network.links)]),
        min_mw=column((row.min_mw for row in rows), default=-np.inf),
        max_mw=column((row.max_mw for row in rows), default=np.inf),
        shape=column((timetable.factor_shape[row.profile] for row in rows), int),
        raise_mw=raise_mw,
        circuit_count=candidates.circuit_count,
        branch_count=len(candidates.first_branch),
    )
