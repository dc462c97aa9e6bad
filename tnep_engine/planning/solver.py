"""Turns plans into the networks that an evaluator takes, and does the jobs of `jobs.py` for them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tnep_engine.flow.evaluator import Duty, Evaluator, Stage, evaluator_for
from tnep_engine.flow.results import Guide, Hourly, OperatingPoint, OutageResult, Violation
from tnep_engine.grid.arrays import Floats, Records
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import DESIGN, Network, Networks, Sources
from tnep_engine.grid.period import Period
from tnep_engine.grid.plan import Plan, Plans, builds_in, network_in, networks_in
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.planning.construction import lines_and_substations_m
from tnep_engine.planning.jobs import Job, Request
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS

_SIZINGS_KEPT = 256
_RANGES_KEPT = 64
_AT_RATING = 1 + 1e-9


class Solver:
    """`hourly` names the figures that the totals take from each operating point. Without it they are not wanted."""

    def __init__(
        self, grid: Grid, evaluator: Evaluator | None = None, hourly: Mapping[str, Hourly] | None = None
    ) -> None:
        self.grid, self.limits, self.hourly = grid, grid.case.constraints, hourly
        self.evaluator = evaluator or evaluator_for(grid)
        self.abilities = self.evaluator.abilities
        self._sized = lru_cache(_SIZINGS_KEPT)(self._size)
        self.flow_scales = lru_cache(_RANGES_KEPT)(self._flow_scales)

    def identity(self, plans: Plans, year: int) -> Plans:
        """The part of each plan that its results in `year` depend on. VAr sources stay from earlier stages."""
        if not self.abilities.sizes_sources:
            return builds_in(self.grid, plans, year)
        past = plans[:, : 2 + self.grid.stage_in(year)].copy()
        past[:, DESIGN] = np.where(past[:, 1:].any(axis=1), past[:, DESIGN], 0)
        return past

    def sources(self, plan: Plan, stage: int) -> Sources | None:
        if stage < 0 or not self.abilities.sizes_sources:
            return None
        return self._sized(stage, self.identity(plan[None], self.grid.stages[stage]).tobytes())

    def network(self, plan: Plan, year: int) -> Network:
        network, sources = network_in(self.grid, plan, year), self.sources(plan, self.grid.stage_in(year))
        return replace(network, sources=sources) if sources else network

    def networks(self, plans: Plans, year: int) -> Networks:
        networks, stage = networks_in(self.grid, plans, year), self.grid.stage_in(year)
        if not self.abilities.sizes_sources:
            return networks
        return replace(networks, sources=tuple(self.sources(plan, stage) for plan in plans))

    def operate(self, plan: Plan, snapshot: Snapshot, loading: float | None = None) -> OperatingPoint:
        return self.evaluator.operate(self.network(plan, snapshot.year), snapshot, loading)

    def violations(self, plan: Plan, snapshot: Snapshot) -> list[Violation]:
        return self.evaluator.violations(self.network(plan, snapshot.year), snapshot)

    def outages(self, plan: Plan, snapshot: Snapshot) -> list[OutageResult]:
        return self.evaluator.outages(self.network(plan, snapshot.year), snapshot)

    def guide(self, plans: Plans, year: int) -> Guide:
        return self.evaluator.guide(self.networks(plans, year), self.grid.period(year))

    def solve(self, request: Request) -> Records:
        """One record for each plan, with named fields."""
        job, plans, year = request
        self.evaluator.deadline.check()
        if self.abilities.sizes_sources and len(plans) > 1:  # one at a time, while its sizing is at hand
            return np.concatenate([self.solve(Request(job, plan[None], year)) for plan in plans])
        match job:
            case Job.CHECK | Job.QUICK_CHECK:
                return self._check(self.networks(plans, year), self.grid.period(year), job is Job.QUICK_CHECK)
            case Job.TOTALS:
                return self._totals(plans, year)
            case Job.OUTAGES:
                return self._outage_costs(self.networks(plans, year), self.grid.period(year))
            case Job.ADEQUACY | Job.SECURITY:
                return _records(years=self._years_carried(plans, job is Job.SECURITY))

    def _check(self, networks: Networks, period: Period, quick: bool) -> Records:
        check = self.evaluator.check(networks, period, quick)
        if check.losses is None:
            return _records(violation_mw=check.violation_mw)
        peak_mw, energy_mwh = check.losses
        return _records(violation_mw=check.violation_mw, peak_losses_mw=peak_mw, losses_mwh=energy_mwh)

    def _totals(self, plans: Plans, year: int) -> Records:
        """Where sources are sized, that is the dear part. So all that follows from it is worked out in one job."""
        networks, period, fields = self.networks(plans, year), self.grid.period(year), dict[str, Floats]()
        if self.abilities.sizes_sources and year in self.grid.stages:
            check = self.evaluator.check(networks, period)
            fields |= {"violation_mw": check.violation_mw, "unconverged": np.asarray(check.unconverged)}
            fields["sources_m"] = np.array([sources.cost_m.sum() if sources else 0 for sources in networks.sources])
            fields |= self.evaluator.guide(networks, period)._asdict()
        if self.hourly is not None or not fields:
            losses, yearly = self.evaluator.totals(networks, period, self.hourly or {})
            fields |= {"peak_losses_mw": losses.peak_mw, "losses_mwh": losses.energy_mwh, **yearly}
        return _records(**fields)

    def _outage_costs(self, networks: Networks, period: Period) -> Records:
        """The mean cost of an outage that lasts all year, and the expected cost of all outages."""
        mean, expected = np.zeros((2, len(networks)))
        for snapshot in period:
            costs = self.evaluator.outage_costs(networks, snapshot)
            mean += snapshot.hours * costs.mean_per_h
            expected += snapshot.hours * costs.expected_per_year
        return _records(mean=mean, expected=expected / (period.hours.sum() or 1))

    def _years_carried(self, plans: Plans, secure: bool) -> Floats:
        """The whole years after the horizon in which all load is served within the full ratings."""
        grid, years = self.grid, range(self.grid.horizon, self.grid.horizon + ADEQUACY_CAP_YEARS + 1)
        first = self.evaluator.carries(self.networks(plans, grid.horizon), grid.period(grid.horizon), secure)
        holds, unknown = np.ones((len(plans), len(years)), bool), np.arange(1, len(years))
        if first.peak_loading is not None:
            scales = self.flow_scales(years)
            with np.errstate(invalid="ignore"):
                holds = np.outer(first.peak_loading, scales) <= _AT_RATING
            unknown = unknown[np.isnan(scales[1:])]
        holds[:, 0] = first.holds
        for step in unknown.tolist():
            alive, year = holds[:, :step].all(axis=1), years[step]
            if not alive.any():
                break
            holds[:, step] = alive
            if grid.changes_in(year):
                networks = self.networks(plans[alive], year)
                holds[alive, step] = self.evaluator.carries(networks, grid.period(year), secure).holds
        return np.logical_and.accumulate(holds, axis=1)[:, 1:].sum(axis=1, dtype=float)

    def _flow_scales(self, years: range) -> Floats:
        """By year: the factor by which all flows exceed the horizon's, or NaN where they do not grow as one."""
        grid, scales = self.grid, np.full(len(years), np.nan)
        at_horizon = grid.period(grid.horizon)
        for index, year in enumerate(years):
            if year == grid.horizon:
                scales[index] = 1
            elif year > grid.horizon and np.array_equal(grid.line_circuits(year), grid.line_circuits(grid.horizon)):
                scales[index] = self.evaluator.flow_scale(grid.period(year), at_horizon)
        return scales

    def _size(self, stage: int, identity: bytes) -> Sources | None:
        grid = self.grid
        past = np.frombuffer(identity, np.int8).reshape(2 + stage, len(grid.candidates.ids))
        plan = np.concatenate([past, np.repeat(past[-1:], len(grid.stages) - 1 - stage, axis=0)])
        budget_m = np.inf if self.limits.budget_m is None else self.limits.budget_m
        duties = [Duty(network_in(grid, plan, year), grid.period(year)) for year in grid.checked_in(stage)]
        return self.evaluator.size_sources(
            Stage(
                duties=duties,
                earlier=self.sources(plan, stage - 1),
                funds_m=budget_m - lines_and_substations_m(grid, plan[None])[0, stage],
                discount=grid.discount((grid.stages[stage],))[0],
                operation_m=grid.discount(grid.operating_years(stage)).sum() / 1e6,
            )
        )


def _records(**fields: Floats) -> Records:
    kind = _kind(tuple((name, values.shape[1:]) for name, values in fields.items()))
    records = np.empty(len(next(iter(fields.values()))), kind)
    for name, values in fields.items():
        records[name] = values
    return records


@lru_cache(64)
def _kind(fields: tuple[tuple[str, tuple[int, ...]], ...]) -> np.dtype:
    return np.dtype([(name, float, shape) for name, shape in fields])
