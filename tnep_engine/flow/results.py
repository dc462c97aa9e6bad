"""The shapes in which every evaluator answers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.snapshot import Snapshot

# Violations are in MW. A plan that fails intact ranks below any that fails only after an outage.
INTACT_FAILURE_MW = 1e9
UNSOLVED_MW = 1e6


@dataclass(frozen=True)
class AcState:
    voltage_pu: Floats  # NaN at a bus that is not energised
    output_mvar: Floats  # by unit; a link's is at its `to` end
    far_mvar: Floats  # and this at its `from` end
    var_mvar: Floats  # by bus
    shed_mvar: Floats
    flow_mvar: Floats
    received_mw: Floats  # what arrives at the `to` end


@dataclass(frozen=True)
class OperatingPoint:
    """One network in one snapshot. Flows are the totals of a branch's circuits, at its `from` end."""

    snapshot: Snapshot
    branch: Ints
    circuits: Floats
    flow_mw: Floats
    loading: Floats
    angle_rad: Floats
    output_mw: Floats
    shed_mw: Floats
    spilled_mw: Floats  # forced output that cannot be delivered
    losses_mw: float
    violation_mw: float
    price: Floats | None = None  # per MWh; NaN at a bus with no supply and no load
    taken_up_mw: Floats | None = None  # by the reference buses, under dc_flow
    ac: AcState | None = None
    converged: bool = True  # where false, no other field is a result
    blurred: bool = False  # the prices in use were too far apart for the solver to weigh them all

    @classmethod
    def unsolved(cls, snapshot: Snapshot, branch: Ints, circuits: Floats, violation_mw: float) -> "OperatingPoint":
        sizes = (len(branch), len(snapshot.load_mw), len(snapshot.exists))
        by_branch, by_bus, by_unit = (np.full(size, np.nan) for size in sizes)
        figures = by_branch, by_branch, by_bus, by_unit, by_bus, by_bus
        return cls(snapshot, branch, circuits, *figures, np.nan, violation_mw, price=by_bus, converged=False)


class OutageResult(NamedTuple):
    """What the loss of one circuit of a branch leads to."""

    branch: int
    circuits: float
    violation_mw: float
    splits: bool
    loading: float = np.nan  # under dc_flow: the highest, as a share of the emergency rating
    converged: bool = True


class OutageCosts(NamedTuple):
    """Shed load at its price, per plan: the mean over outages per hour, and the sum over a year's outage hours."""

    mean_per_h: Floats
    expected_per_year: Floats


class Guide(NamedTuple):
    """By plan and bus: where more circuits would help. A new circuit helps by its flow × the fall in pressure."""

    angle_rad: Floats
    pressure: Floats
    island: Floats
