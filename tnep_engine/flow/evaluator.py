"""What every evaluator answers. Nothing outside this package needs to know which one it has.

An evaluator is given networks and periods. Its answer depends on those alone, never on an earlier call.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from tnep_engine.flow.deadline import Deadline
from tnep_engine.flow.results import (
    Carried,
    Check,
    Guide,
    Hourly,
    OhmicLosses,
    OperatingPoint,
    OutageCosts,
    OutageResult,
    OutageTrace,
    Prices,
    Totals,
    Trace,
    Violation,
)
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import Network, Networks, Sources
from tnep_engine.grid.period import Period
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.scenario.model import Case

EMERGENCY = -1.0  # in place of a loading: the emergency ratings hold, and no angle limits


class Abilities(NamedTuple):
    """What an evaluator can do, which is known without loading it."""

    redispatches: bool  # it keeps the limits by moving units or shedding load. Otherwise circuits overload
    is_linear: bool  # it is lossless and compiled, a MILP can state it, and it can check without dispatching
    sizes_sources: bool  # it buys VAr sources, so a network depends on the stages before it
    precision: float  # the share to which its figures repeat on another machine
    module: str
    checks_by_dispatch: bool = False  # its check comes with its totals

    @property
    def breaks_ties(self) -> bool:
        """Whether it has a finishing step, which picks one of the optimal dispatches."""
        return self.redispatches and self.is_linear


_ABILITIES = {
    "dc_flow": Abilities(
        redispatches=False, is_linear=True, sizes_sources=False, precision=1e-8, module="tnep_engine.flow.dc.flow"
    ),
    "dc_opf": Abilities(
        redispatches=True, is_linear=True, sizes_sources=False, precision=1e-7, module="tnep_engine.flow.dc.opf"
    ),
    "ac_opf": Abilities(
        redispatches=True,
        is_linear=False,
        sizes_sources=True,
        precision=1e-4,
        module="tnep_engine.flow.ac.opf",
        checks_by_dispatch=True,
    ),
}
IN_AC = _ABILITIES["ac_opf"]


class Pace(NamedTuple):
    """Rough times for one network in one step, from the size of the grid alone. They were fitted to profiles."""

    solve_us: float  # to check the intact network
    outage_us: float  # and each outage
    totals_us: float  # to find its losses and hourly costs
    adequacy_years: int  # that typically have to be solved, of the intact network
    security_years: int  # and with outages
    start_us: float = 0  # more, for the first step of a block, where each of the others starts from the last
    priced_us: float = 0  # to value additions at the prices
    listed_us: float = 0  # to check the whole list of contingencies


class Wanted(NamedTuple):
    """What the totals are to hold."""

    hourly: Mapping[str, Hourly]  # by the name of its term
    losses: bool = False


class Additions(NamedTuple):
    """Circuits that could be added."""

    from_bus: Ints
    to_bus: Ints
    susceptance_mw: Floats
    rating_mw: Floats


class Duty(NamedTuple):
    network: Network
    period: Period


class Stage(NamedTuple):
    """What VAr sources are sized for."""

    duties: Sequence[Duty]  # the stage's own year, which has costs, then any later ones that must only hold
    earlier: Sources | None
    funds_m: float
    discount: float  # on what is bought
    operation_m: float  # the present value, in millions, of one unit of money in each year of operation


class Evaluator(Protocol):
    abilities: Abilities
    deadline: Deadline

    @property
    def unconverged(self) -> int:
        """How many of its solves have not converged so far."""

    def pace(self, period: Period, wanted: Wanted) -> Pace: ...

    def check(self, networks: Networks, period: Period, quick: bool = False) -> Check:
        """How far each network is from meeting the case's limits. With `quick`, any violation may be infinity."""

    def totals(self, networks: Networks, period: Period, wanted: Wanted) -> Totals:
        """What operating each intact network through the period adds up to."""

    def carries(self, networks: Networks, period: Period, secure: bool) -> Carried:
        """Whether all load is served within the full ratings; with `secure`, after each outage too."""

    def flow_scale(self, period: Period, before: Period) -> float:
        """The factor by which every flow of any network exceeds that in `before`, or NaN where there is none."""

    def guide(self, networks: Networks, period: Period) -> Guide:
        """Where a change would help each network."""

    def operate(self, network: Network, snapshot: Snapshot, loading: float | None = None) -> OperatingPoint:
        """`loading` is a share of the ratings, or `EMERGENCY`. The default is the case's `max_loading`."""

    def violations(self, network: Network, snapshot: Snapshot) -> list[Violation]:
        """The limits that the intact network breaks."""

    def outages(self, network: Network, snapshot: Snapshot) -> list[OutageResult]:
        """What each contingency of the case leads to."""

    def outage_costs(self, networks: Networks, period: Period) -> OutageCosts:
        """Only an evaluator that redispatches can say."""

    def size_sources(self, stage: Stage) -> Sources | None:
        """The VAr sources that the stage's network should have, if the evaluator sizes any."""


@runtime_checkable
class Pricing(Protocol):
    """An evaluator whose prices come cheaply enough to steer a search."""

    def worth(self, networks: Networks, period: Period, additions: Additions) -> Floats:
        """By network and addition: Σ hours × the flow that it would draw × the rise in price along it."""

    def prices(self, network: Network, period: Period) -> Prices:
        """In both, the stores follow a schedule that is known beforehand, since they only rank what to try."""


@runtime_checkable
class Tracing(Protocol):
    """An evaluator that takes profiles, as those in DC do. It is given one block of a period at a time."""

    def trace(self, network: Network, period: Period, loading: float | None = None) -> Trace:
        """As `operate`, for every step."""

    def outage_trace(self, network: Network, period: Period) -> OutageTrace:
        """As `outages`, for every step."""


def abilities_of(case: Case) -> Abilities:
    """Where a check takes as long as a dispatch at least cost, one solve serves for both."""
    is_dear = case.evaluator == "dc_opf" and (bool(case.growth.profiles) or case.keeps_dispatch)
    return _ABILITIES[case.evaluator]._replace(checks_by_dispatch=True) if is_dear else _ABILITIES[case.evaluator]


def totals_point_by_point(
    evaluator: Evaluator, networks: Networks, period: Period, hourly: Mapping[str, Hourly]
) -> Totals:
    """For an evaluator that has no quicker way."""
    losses_mw, yearly = np.zeros((len(networks), len(period))), {name: np.zeros(len(networks)) for name in hourly}
    of_links_mw = np.zeros_like(losses_mw)
    for index, network in enumerate(networks):
        for step, snapshot in enumerate(period):
            point = evaluator.operate(network, snapshot)
            losses_mw[index, step] = point.losses_mw
            of_links_mw[index, step] = snapshot.units.link_losses_mw(point.output_mw)
            for name, figure in hourly.items():
                yearly[name][index] += snapshot.hours * figure(point)
    return Totals(OhmicLosses.over(losses_mw, of_links_mw, period.hours), yearly)


def typical_outages(grid: Grid) -> int:
    """For estimates of effort: the studied lines, and a few new circuits."""
    return int(grid.branches.studied[: grid.branches.line_count].sum()) + 5


def outage_costs_over(period: Period, by_step: Callable[[Snapshot], OutageCosts]) -> OutageCosts:
    """For an evaluator that solves each step by itself."""
    weighted = [snapshot.hours * np.array(by_step(snapshot)) for snapshot in period]
    return OutageCosts(*np.sum(weighted, axis=0))
