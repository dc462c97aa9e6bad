"""The shapes in which every evaluator answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from tnep_engine.grid.arrays import Flags, Floats, Ints
from tnep_engine.grid.changes import Contingency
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


class Losses(NamedTuple):
    """By network, over a period."""

    peak_mw: Floats
    energy_mwh: Floats

    @classmethod
    def over(cls, by_step_mw: Floats, hours: Floats) -> "Losses":
        return cls(by_step_mw.max(axis=1), (by_step_mw * hours).sum(axis=1))


Hourly = Callable[[OperatingPoint], float]


class Totals(NamedTuple):
    """By network, over a period."""

    losses: Losses
    yearly: dict[str, Floats]  # each hourly figure that was asked for, weighted by the hours


class Check(NamedTuple):
    """By network."""

    violation_mw: Floats  # 0 where it meets the limits
    losses: Losses | None = None  # where they come with the check
    unconverged: Ints | None = None  # solves, where there can be any


class Carried(NamedTuple):
    """By network."""

    holds: Flags
    peak_loading: Floats | None = None  # where flows can grow as one. Infinite where any load at all is too much


class Violation(NamedTuple):
    """One limit that a network breaks in one step."""

    kind: Literal["unsolved", "shed", "spill", "overload", "angle", "reactive"]
    by_bus: Floats | None = None  # MW or MVAr
    branch: int | None = None
    value: float | None = None
    limit: float | None = None


def unserved(shed_mw: Floats, spilled_mw: Floats) -> list[Violation]:
    both = Violation("shed", shed_mw, value=shed_mw.sum()), Violation("spill", spilled_mw, value=spilled_mw.sum())
    return [violation for violation in both if violation.value]


class OutageResult(NamedTuple):
    contingency: Contingency
    violation_mw: float
    splits: bool
    loading: float = np.nan  # with a fixed dispatch: the highest, as a share of the emergency rating
    converged: bool = True


class OutageCosts(NamedTuple):
    """Shed load at its price, by network: the mean over outages per hour, and the sum over a year's outage hours."""

    mean_per_h: Floats
    expected_per_year: Floats


class Guide(NamedTuple):
    """By network and bus. A new circuit helps by its flow × the fall in shadow price along it."""

    angle_rad: Floats
    shadow_price: Floats  # what one more MW injected there adds to the violation. NaN where an island is empty
    island: Floats
