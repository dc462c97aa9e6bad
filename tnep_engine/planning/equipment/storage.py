"""A store charges in the cheapest steps of each cycle, and discharges in the dearest."""

import numpy as np

from tnep_engine.flow.results import Prices
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid


def reach_mw(grid: Grid, candidates: Ints) -> Floats:
    return grid.resources.catalogue.stores.power_mw[grid.candidates.places(candidates)]


def worth(grid: Grid, candidates: Ints, prices: Prices) -> Floats:
    """It is filled once in each cycle, and its inflow is sold as it comes."""
    period, places, saving = prices.period, grid.candidates.places(candidates), np.zeros(len(candidates))
    if grid.case.growth.profiles is None:
        return saving
    stores, lengths = grid.resources.catalogue.stores.only(places), grid.resources.sample_cycle_steps[places]
    full_steps, power_mw = (
        stores.energy_mwh / stores.power_mw / period.step_h,
        np.minimum(stores.power_mw, stores.charge_mw),
    )
    for length in np.unique(lengths):
        ends = np.flatnonzero(np.diff(period.steps // length)) + 1 if length else np.zeros(0, int)
        for steps in np.split(np.arange(len(period)), ends):
            price = np.sort(prices.price[steps][:, stores.bus], axis=0)
            spread = np.maximum(stores.discharge_efficiency * price[::-1] - price / stores.charge_efficiency, 0)
            used = np.clip(full_steps - np.arange(len(steps))[:, None], 0, 1)
            saving += np.where(
                lengths == length, period.hours[steps].mean() * power_mw * (used * spread).sum(axis=0), 0
            )
    inflow_mw = period.shapes[:, grid.resources.timetable.inflow_shape[places]] * stores.inflow_mw
    return saving + period.hours @ (inflow_mw * stores.discharge_efficiency * prices.price[:, stores.bus].clip(0))
