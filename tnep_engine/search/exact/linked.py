"""What links the steps of the disjunctive model: storage, limits on energy, and the cap on CO2."""

from collections.abc import Sequence

import numpy as np

from tnep_engine.flow.linear_model import Term
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.search.exact.supply import Injections, Supply


def add_storage(supply: Supply, snapshots: Sequence[Snapshot]) -> list[list[Term]]:
    """Over whole cycles. Returns what the stores inject, by step.

    level[t] = kept·level[t − 1] + h·(η_in·charge − discharge / η_out + inflow·share − spill)
    """
    model, base, resources = supply.model, supply.base, snapshots[0].resources
    stores, steps = resources.stores, np.array([snapshot.step for snapshot in snapshots])
    if not (resources.has_storage and resources.timetable.profiles):
        return [[] for _ in steps]
    shape, step_h, inflow = (
        (len(steps), len(stores.bus)),
        resources.timetable.profiles.step_h,
        resources.inflow_mw(steps) / base,
    )
    hourly_m = [
        supply.hourly_m(snapshot) if "production" in resources.case.named_terms else 0 for snapshot in snapshots
    ]
    discharge = model.variables(inflow.size, cost=np.outer(hourly_m, stores.cost_per_mwh) * base).reshape(shape)
    charge, level, spill = model.variables(3 * inflow.size).reshape(3, *shape)
    share = np.broadcast_to(supply.store_share, shape)

    def each(by_store: np.ndarray) -> np.ndarray:
        return np.broadcast_to(by_store, shape)

    for variables, size in ((charge, stores.charge_mw), (discharge, stores.power_mw), (level, stores.energy_mwh)):
        model.each(-np.inf, 0, (variables, 1), (share, -each(size) / base))
    model.each(-np.inf, 0, (spill, 1), (share, -inflow))
    place, is_first = np.arange(len(steps))[:, None], steps[:, None] % stores.cycle_steps == 0
    before = np.where(is_first, np.minimum(place + stores.cycle_steps, len(steps)), place) - 1
    starts = is_first & ~np.isnan(stores.initial_mwh)
    given = step_h * inflow + np.where(starts, stores.kept * stores.initial_mwh / base, 0)
    flows = (charge, each(-step_h * stores.charge_efficiency)), (discharge, each(step_h / stores.discharge_efficiency))
    carried = np.take_along_axis(level, before, axis=0), np.where(starts, 0, -stores.kept)
    model.each(0, 0, (level, 1), carried, *flows, (spill, step_h), (share, -given))
    return [[(stores.bus, drawn, -1), (stores.bus, out, 1)] for drawn, out in zip(charge, discharge, strict=True)]


def add_yearly_limits(supply: Supply, snapshots: Sequence[Snapshot], dispatches: Sequence[Injections]) -> None:
    """Σ hours·output ≤ max_energy_mwh·share, and Σ hours·co2_t_per_mwh·output ≤ co2_cap_t, each as a mean hour"""
    resources, units = snapshots[0].resources, snapshots[0].units
    hours = resources.timetable.energy_hours[[snapshot.step for snapshot in snapshots]]
    per_mwh = 1 / (hours.sum() or 1)

    def used(by_unit: np.ndarray) -> list[Term]:
        steps = zip(snapshots, dispatches, hours, strict=True)
        return [(0, *supply.output(snapshot, given, each * per_mwh * by_unit)) for snapshot, given, each in steps]

    for unit in np.flatnonzero(np.isfinite(units.max_energy_mwh)):
        allowed = 0, supply.unit_share[[unit]], -units.max_energy_mwh[unit] * per_mwh / supply.base
        supply.model.sums(1, -np.inf, 0, allowed, *used(np.where(np.arange(len(units.bus)) == unit, 1.0, 0)))
    if (cap_t := resources.case.constraints.co2_cap_in(snapshots[0].year)) is not None:
        supply.model.sums(1, -np.inf, cap_t * per_mwh / supply.base, *used(units.co2_t_per_mwh))
