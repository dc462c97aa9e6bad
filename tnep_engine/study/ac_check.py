"""`ac_check`: the chosen plan of a DC study in the intact AC network, and the VAr sources that would make it hold."""

from dataclasses import replace

import numpy as np

from tnep_engine.archive.model import AcCheck, AcState
from tnep_engine.flow.ac_opf import AcOpf
from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan
from tnep_engine.grid.snapshot import Snapshot, scaled_schedule
from tnep_engine.scenario.checks.advice import missing_reactive_data
from tnep_engine.scenario.model import Case, Condition, Constraints, VarSources
from tnep_engine.study import states

_ROOM_FOR_LOSSES = 0.15
_LOWEST_SHOWN_PU = 0.6
_UNPRICED_SOURCES = VarSources(per_mvar_m=1, min_mvar=-1000)  # any price gives the least total size
_LISTED = 8


class _Scheduled(Grid):
    """Units keep their DC schedule, and rise above it only to cover the losses."""

    def _snapshot(self, year: int, condition: Condition, availability: Floats) -> Snapshot:
        snapshot, units = super()._snapshot(year, condition, availability), self.units
        plant, schedule = (units.far_share == 0) & snapshot.exists, snapshot.schedule_mw.copy()
        lacking = snapshot.demand_mw.sum() - units.injection_mw(schedule, self.bus_count).sum()
        if (slack := plant & self.reference[units.bus]).any():
            swing = slack * (abs(lacking) + _ROOM_FOR_LOSSES * snapshot.load_mw.sum())
            return replace(snapshot, least_mw=schedule - swing, most_mw=schedule + swing)
        schedule[plant] = scaled_schedule(schedule[plant], snapshot.most_mw[plant], schedule[plant].sum() + lacking)
        most = np.maximum(schedule, np.minimum(snapshot.most_mw, schedule * (1 + _ROOM_FOR_LOSSES * plant)))
        return replace(snapshot, least_mw=schedule, most_mw=most)


def ac_check(case: Case, plan: Plan) -> AcCheck:
    if missing := missing_reactive_data(case.network):
        return AcCheck(missing=tuple(missing))
    evaluator = _evaluator(case, None)
    point = _worst(evaluator, plan)
    if point.violation_mw == 0:
        return AcCheck(as_planned=_state(evaluator.grid, point, True))
    # To show what goes wrong, solve again with no ratings and no floor under the voltages.
    free = _evaluator(case, None, max_loading=1e3)
    free.solver.v_min = np.minimum(free.solver.v_min, _LOWEST_SHOWN_PU)
    mended = _evaluator(case, case.costs.var_sources or _UNPRICED_SOURCES)
    point, sources = _worst(mended, plan), states.var_sources(mended, plan)
    return AcCheck(
        as_planned=_state(free.grid, _worst(free, plan), False),
        with_sources=_state(mended.grid, point, point.violation_mw == 0),
        var_sources=sources
        if case.costs.var_sources
        else tuple(row.model_copy(update={"cost_m": None}) for row in sources),
    )


def _evaluator(case: Case, sources: VarSources | None, max_loading: float | None = None) -> AcOpf:
    changes = {
        "evaluator": "ac_opf",
        "objectives": ("investment",),
        "costs": case.costs.model_copy(update={"var_sources": sources}),
        "constraints": Constraints.model_construct(max_loading=max_loading or case.constraints.max_loading),
    }
    return AcOpf((_Scheduled if case.evaluator == "dc_flow" else Grid)(case.model_copy(update=changes)))


def _worst(evaluator: AcOpf, plan: Plan) -> OperatingPoint:
    """The horizon's binding condition, unless an earlier stage fails where the horizon holds."""
    grid = evaluator.grid
    years = dict.fromkeys((grid.horizon, *reversed(grid.stages)))
    points = [
        states.binding([evaluator.operate(plan, snapshot) for snapshot in grid.snapshots(year)]) for year in years
    ]
    return next((point for point in points if point.violation_mw > 0), points[0])


def _state(grid: Grid, point: OperatingPoint, holds: bool) -> AcState | None:
    if point.ac is None:
        return None
    return AcState(
        holds=holds,
        year=point.snapshot.year,
        max_loading=point.loading.max(initial=0),
        circuit=states.most_loaded(grid, point),
        losses_mw=point.losses_mw,
        shed_mw=point.shed_mw.sum(),
        voltages_pu=dict(zip(grid.bus_ids, point.ac.voltage_pu.tolist(), strict=True)),
        most_loaded=states.flows(grid, point, states.highest(point.loading, _LISTED), with_rent=False),
    )
