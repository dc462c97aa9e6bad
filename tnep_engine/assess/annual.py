"""What a plan does over the hours of a year: its totals, its bottlenecks, and its duration curves."""

from typing import NamedTuple

import numpy as np

from tnep_engine.archive.model import Annual, Bottleneck, DurationCurve
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.plan import Plan, empty_plan
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.problem import Problem

SAME_MWH = 0.01  # two plans serve the same load where they differ by less
_BOTTLENECKS, _FLOW_CURVES, _INTERFACE_CURVES, _CURVE_POINTS = 20, 2, 6, 101


class HourlyResults(NamedTuple):
    bottlenecks: tuple[Bottleneck, ...] = ()
    duration_curves: tuple[DurationCurve, ...] = ()


def annual(problem: Problem, plan: Plan) -> tuple[Annual, ...]:
    case, rows = problem.grid.case, []
    has_offers, has_co2 = "production" in case.priced_terms, problem.grid.units.co2_t_per_mwh.any()
    losses = case.costs.losses
    loss_factor = 1 if case.growth.has_steps or not losses or losses.loss_factor is None else losses.loss_factor
    for year in problem.grid.stages:
        survey = _survey(problem, plan, year)
        rows.append(
            Annual(
                year=year,
                production_m=survey["production"] / 1e6 if has_offers else None,
                co2_t=survey["co2_t"] if has_co2 else None,
                shed_mwh=survey["shed_mwh"],
                shed_hours=survey["shed_hours"],
                free_mwh=survey["free_mwh"] if has_offers else None,
                unused_mwh=survey["unused_mwh"] if has_offers else None,
                losses_mwh=loss_factor * survey["losses_mwh"],
                congestion_m=survey["congestion"] / 1e6 if has_offers else None,
                spilled_mwh=survey["spilled_mwh"] if problem.grid.resources.catalogue.stores.inflow_mw.any() else None,
                co2_price_per_t=None if case.constraints.co2_cap_in(year) is None else survey["peak_co2_price"],
            )
        )
    return tuple(rows)


def through_the_hours(problem: Problem, plan: Plan) -> HourlyResults:
    """The last stage, with nothing built and with the plan. Without profiles, only its interfaces."""
    grid, year, plans = problem.grid, problem.grid.stages[-1], (empty_plan(problem.grid), plan)
    if not (grid.case.growth.profiles or grid.interfaces.ids):
        return HourlyResults()
    before, after = (_survey(problem, compared_plan, year) for compared_plan in plans)
    interfaces = _at_interfaces(problem, plan, before, after)
    if grid.case.growth.profiles is None:
        return HourlyResults(interfaces.bottlenecks)
    most_hours = np.maximum(before["binding_hours"], after["binding_hours"]).round(4)
    corridors = np.argsort(-most_hours, kind="stable")[: min(np.count_nonzero(most_hours), _BOTTLENECKS)]
    bottlenecks = []
    for corridor in corridors:
        row = grid.branches.designs[np.flatnonzero(grid.branches.corridor == corridor)[0]].row
        hours = {"hours_before": before["binding_hours"][corridor], "hours_after": after["binding_hours"][corridor]}
        bottlenecks.append(Bottleneck(id=str(row.id), from_bus=row.from_bus, to_bus=row.to_bus, **hours))

    weights, curves = grid.period(year).hours, []
    if len(corridors):
        flows_mw = [_flows_mw(problem, compared_plan, year, corridors[:_FLOW_CURVES]) for compared_plan in plans]
        for bottleneck, *both in zip(bottlenecks, *flows_mw, strict=False):
            was, now = (duration(flow_mw, weights) for flow_mw in both)
            curves.append(DurationCurve(kind="flow", id=bottleneck.id, before=was, after=now))
    if "production" in grid.case.priced_terms:
        was, now = (duration(survey["price_by_step"], weights) for survey in (before, after))
        curves.append(DurationCurve(kind="price", id=None, before=was, after=now))
    return HourlyResults((*bottlenecks, *interfaces.bottlenecks), (*curves, *interfaces.duration_curves))


def _at_interfaces(problem: Problem, plan: Plan, before: np.void, after: np.void) -> HourlyResults:
    """All of them, those that bind longest first."""
    grid, rows = problem.grid, []
    curves: list[DurationCurve] = []
    most_hours = np.maximum(before["interface_hours"], after["interface_hours"]).round(4)
    raised_mw, has_prices = grid.interfaces.raise_mw @ plan[-1], "production" in grid.case.priced_terms
    for number in np.argsort(-most_hours, kind="stable").tolist():
        row: dict[str, object] = {"id": grid.interfaces.ids[number], "from_bus": None, "to_bus": None}
        for name, survey in (("before", before), ("after", after)):
            hours = row[f"hours_{name}"] = survey["interface_hours"][number]
            row[f"shadow_price_{name}"] = (
                survey["interface_price_hours"][number] / hours if hours and has_prices else None
            )
        rows.append(Bottleneck.model_validate(row | {"kind": "interface", "raised_mw": raised_mw[number] or None}))
        if len(curves) < _INTERFACE_CURVES:
            hours = grid.period(grid.stages[-1]).hours
            was, now = (duration(survey["interface_mw_by_step"][:, number], hours) for survey in (before, after))
            curves.append(DurationCurve(kind="interface", id=rows[-1].id, before=was, after=now))
    return HourlyResults(tuple(rows), tuple(curves))


def _survey(problem: Problem, plan: Plan, year: int) -> np.void:
    return problem.operation.results(Job.SURVEY, plan[None], year)[0]


def _flows_mw(problem: Problem, plan: Plan, year: int, corridors: Ints) -> Floats:
    """By corridor and step: the size of the flow on all its circuits together."""
    branches, parts = problem.grid.branches, []
    for trace in problem.solver.traces(plan, year):
        sign = np.where(branches.from_bus < branches.to_bus, 1, -1)[trace.branch]
        in_corridors = [branches.corridor[trace.branch] == corridor for corridor in corridors]
        parts.append([np.abs((trace.flow_mw[:, rows] * sign[rows]).sum(axis=1)) for rows in in_corridors])
    return np.hstack(parts)


def duration(values: Floats, hours: Floats) -> tuple[float, ...]:
    """The values that are reached for evenly spaced shares of the hours, from the highest down."""
    order = np.argsort(-values, kind="stable")
    order = order[hours[order] > 0] if hours.any() else order
    elapsed = np.cumsum(hours[order])
    places = np.searchsorted(elapsed, np.linspace(0, elapsed[-1], _CURVE_POINTS) - 1e-6)
    return tuple(values[order[places]].tolist())
