"""What a batch of plans does in a year, whichever evaluator says it.

Plans share most of their networks, above all in their early years. Each network is solved once, and the
solves of a batch may be spread over other processes.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np

from tnep_engine.flow.dc.flow import DcFlow
from tnep_engine.flow.dc.opf import DcOpf
from tnep_engine.flow.deadline import Deadline
from tnep_engine.flow.results import Guide, OperatingPoint
from tnep_engine.grid.arrays import Flags, Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.planning.construction import lines_and_substations_m

if TYPE_CHECKING:
    from tnep_engine.flow.ac.opf import AcOpf

Evaluator: TypeAlias = "DcFlow | DcOpf | AcOpf"
Hourly = Callable[[OperatingPoint, Grid], float]
Job = Literal["violation", "quick", "points", "outages", "adequacy", "security"]
_REMEMBERED = 1_500_000  # networks, at about 200 bytes each
_WORTH_REMEMBERING_US = 15


class Request(NamedTuple):
    job: Job
    plans: Plans
    year: int


# Solves an operation's requests with the help of other processes, given their estimated effort in µs.
Spread = Callable[["Operation", list[Request], float], list[Floats]]


def evaluator_for(grid: Grid) -> Evaluator:
    match grid.case.evaluator:
        case "dc_flow":
            return DcFlow(grid)
        case "dc_opf":
            return DcOpf(grid)
    from tnep_engine.flow.ac.opf import AcOpf

    if (budget_m := grid.case.constraints.budget_m) is None:
        return AcOpf(grid)
    return AcOpf(grid, lambda plan, stage: budget_m - lines_and_substations_m(grid, plan[None])[0, stage])


class Operation:
    """`hourly` names the figures that are taken from each operating point, and weighted by its hours."""

    def __init__(self, evaluator: Evaluator, hourly: dict[str, Hourly], wants_losses: bool) -> None:
        self.evaluator, self.grid, self.hourly = evaluator, evaluator.grid, hourly
        self.wants_points = bool(hourly) or wants_losses
        self.is_ac = not isinstance(evaluator, DcFlow | DcOpf)
        self._losses_at = slice(3 + len(hourly), 3 + len(hourly) + len(self.grid.case.growth.operating_conditions))
        self.deadline = Deadline() if isinstance(evaluator, DcFlow | DcOpf) else evaluator.solver.deadline
        self.spread: Spread | None = None
        self.failures = 0
        self.spent_us = 0.0  # by the estimates of `effort_us`, so the same on any machine
        self._memory: dict[tuple[Job, int], dict[bytes, bytes]] = {}
        self._free_losses: tuple[Plans, Floats] | None = None  # at the horizon

    def violation(self, plans: Plans, year: int, quick: bool) -> Floats:
        if self.is_ac:
            return self._recall("points", plans, year)[:, 0]
        if isinstance(self.evaluator, DcFlow):
            figures = self._recall("violation", plans, year)
            if year == self.grid.horizon:
                self._free_losses = plans, figures[:, 1:]
            return figures[:, 0]
        return self._recall("quick" if quick else "violation", plans, year)[:, 0]

    def only(self, plans: Plans, keep: Flags) -> Plans:
        """Some of `plans`. Under `dc_flow`, the losses that came with their violation stay known."""
        kept = plans[keep]
        if self._free_losses and self._free_losses[0] is plans:
            self._free_losses = kept, self._free_losses[1][keep]
        return kept

    def var_cost_m(self, plans: Plans, year: int) -> Floats:
        """In AC: what the VAr sources that stand in `year` cost."""
        return self._recall("points", plans, year)[:, 1]

    def yearly(self, name: str, plans: Plans, year: int) -> Floats:
        """An hourly figure, summed over the hours of the year."""
        return self._recall("points", plans, year)[:, 3 + list(self.hourly).index(name)]

    def losses_mw(self, plans: Plans, year: int) -> Floats:
        """By plan and condition."""
        if not isinstance(self.evaluator, DcFlow):
            return self._recall("points", plans, year)[:, self._losses_at]
        if self._free_losses and self._free_losses[0] is plans and year == self.grid.horizon:
            return self._free_losses[1]
        return self._recall("points", plans, year)

    def outage_costs(self, plans: Plans, year: int) -> Floats:
        """By plan: the mean cost of an outage over the year's hours, and the expected cost of all outages."""
        return self._recall("outages", plans, year)

    def years_carried(self, plans: Plans, secure: bool) -> Floats:
        return self._recall("security" if secure else "adequacy", plans, self.grid.horizon)[:, 0]

    def guide(self, plans: Plans, year: int) -> Guide:
        if self.is_ac:  # it comes with the solve, wherever that ran
            rows = self._recall("points", plans, year)[:, -3 * self.grid.bus_count :]
            return Guide(*rows.reshape(len(plans), 3, -1).transpose(1, 0, 2).copy())
        self.spent_us += len(plans) * (self.effort_us["violation"] + 0.03 * len(self.grid.branches.designs))
        return self.evaluator.guide(plans, year)

    @cached_property
    def effort_us(self) -> dict[Job, float]:
        """A rough time for one plan, from the size of the network alone."""
        grid, secure = self.grid, self.grid.case.constraints.n_minus_1
        buses, outages = grid.bus_count, grid.branches.studied[: grid.branches.line_count].sum() + 5
        if self.is_ac:
            solve = outage = 4000 + 600.0 * buses
        elif isinstance(self.evaluator, DcOpf):
            solve = 3 + 0.25 * buses + 0.001 * buses**2
            outage = 0.4 * solve
        else:
            solve = 0.6 + 0.045 * buses + 0.002 * len(grid.candidates.ids)
            outage = 0.08 * solve
        costs: dict[Job, float] = {
            "violation": solve + secure * outages * outage,
            "quick": 0.7 * solve + 0.3 * secure * outages * outage,
            "points": 250 + 5 * solve
            if isinstance(self.evaluator, DcOpf)
            else solve + self.is_ac * secure * outages * outage,
            "outages": outages * outage,
            "adequacy": solve * (2 if isinstance(self.evaluator, DcFlow) else 10),
            "security": (solve + outages * outage) * (1 if isinstance(self.evaluator, DcFlow) else 5),
        }
        return {job: float(cost) * len(grid.case.growth.operating_conditions) for job, cost in costs.items()}

    def solve_all(self, requests: list[Request]) -> list[Floats]:
        """For each request, one row for each plan, always solved afresh."""
        return [self._solve(*request) for request in requests]

    def _solve(self, job: Job, plans: Plans, year: int) -> Floats:
        evaluator, snapshots = self.evaluator, self._in_time(self.grid.snapshots(year))
        self.deadline.check()
        if job in ("adequacy", "security"):
            return evaluator.years_carried(plans, job == "security")[:, None]
        if isinstance(evaluator, DcFlow):
            return (
                evaluator.losses_mw(plans, year)
                if job == "points"
                else np.column_stack(evaluator.violation(plans, year))
            )
        if job == "outages":
            hours = np.array([snapshot.hours for snapshot in self.grid.snapshots(year)])
            costs = np.array([evaluator.outage_costs(plans, snapshot) for snapshot in snapshots])
            totals = (hours[:, None, None] * costs).sum(axis=0)
            return np.column_stack([totals[0], totals[1] / (hours.sum() or 1)])
        if job != "points":
            assert isinstance(evaluator, DcOpf)
            return evaluator.violation(plans, year, job == "quick")[:, None]
        return self._points(evaluator, plans, year)

    def _in_time(self, snapshots: Iterable[Snapshot]) -> Iterator[Snapshot]:
        for snapshot in snapshots:
            self.deadline.check()
            yield snapshot

    def _points(self, evaluator: "DcOpf | AcOpf", plans: Plans, year: int) -> Floats:
        """The violation, VAr cost and failures (in AC), the yearly figures, the losses by condition, and AC's guide."""
        snapshots, end = self.grid.snapshots(year), self._losses_at.stop
        rows = np.zeros((len(plans), end + 3 * self.grid.bus_count * self.is_ac))
        for row, plan in zip(rows, plans, strict=True):
            if not isinstance(evaluator, DcOpf):
                sized = evaluator.sizing(plan, self.grid.stage_in(year))
                row[:3] = sized.violation_mw, evaluator.sites.cost_m(sized.size_mvar).sum(), sized.failures
                row[end:] = np.ravel(evaluator.guide(plan[None], year)) if sized.points else 0
            points = (
                [evaluator.operate(plan, snapshot) for snapshot in self._in_time(snapshots)]
                if self.wants_points
                else []
            )
            if points:
                yearly = (
                    sum(p.snapshot.hours * figure(p, self.grid) for p in points) for figure in self.hourly.values()
                )
                row[3:end] = *yearly, *(point.losses_mw for point in points)
        return rows

    def prepare(self, jobs: Iterable[Job], plans: Plans, years: Iterable[int]) -> None:
        """Solves in one go what will be asked for piece by piece. Larger batches spread better."""
        pairs = [(job, year) for job in jobs for year in years if self._remembers(job, plans)]
        if len(pairs) > 1:
            self._learn(pairs, plans, {year: self._keys(plans, year) for _, year in pairs})

    def _remembers(self, job: Job, plans: Plans) -> bool:
        return bool(len(plans)) and self.effort_us[job] >= _WORTH_REMEMBERING_US + 0.004 * plans[0].size

    def _keys(self, plans: Plans, year: int) -> list[bytes]:
        return list(keys_of(self.evaluator.identity(plans, year)))

    def _recall(self, job: Job, plans: Plans, year: int) -> Floats:
        if not self._remembers(job, plans):
            return self._solve_somewhere([Request(job, plans, year)])[0]
        keys = self._keys(plans, year)
        self._learn([(job, year)], plans, {year: keys})
        self.spent_us += len(plans)
        return np.frombuffer(b"".join(map(self._memory[job, year].__getitem__, keys))).reshape(len(plans), -1)

    def _learn(self, pairs: list[tuple[Job, int]], plans: Plans, keys: dict[int, list[bytes]]) -> None:
        if sum(map(len, self._memory.values())) > _REMEMBERED:
            self._memory.clear()
        missing = {}
        for job, year in pairs:
            memory = self._memory.setdefault((job, year), {})
            if new := {key: index for index, key in enumerate(keys[year]) if key not in memory}:
                missing[job, year] = new
        requests = [Request(job, plans[list(new.values())], year) for (job, year), new in missing.items()]
        for ((job, year), new), rows in zip(missing.items(), self._solve_somewhere(requests), strict=True):
            self._memory[job, year].update(zip(new, map(bytes, np.ascontiguousarray(rows)), strict=True))
            self.failures += int(rows[:, 2].sum()) if self.is_ac and job == "points" else 0

    def _solve_somewhere(self, requests: list[Request]) -> list[Floats]:
        effort_us = sum(self.effort_us[request.job] * len(request.plans) for request in requests)
        self.spent_us += effort_us
        return self.spread(self, requests, effort_us) if self.spread and effort_us else self.solve_all(requests)


def keys_of(plans: Plans) -> Iterable[bytes]:
    """One short key for each plan."""
    if not plans.size:
        return [b""] * len(plans)
    flat = np.ascontiguousarray(plans).reshape(len(plans), -1)
    keys = flat.view(f"V{flat.shape[1]}").ravel().tolist()
    return keys if flat.shape[1] <= 128 else [hashlib.sha1(key, usedforsecurity=False).digest() for key in keys]
