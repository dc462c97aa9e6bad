"""How the stores and the phase shifters are run through a year of profiles."""

import math
from collections.abc import Iterator

import numpy as np

from tnep_engine.archive.model import Use
from tnep_engine.assess.annual import duration
from tnep_engine.assess.water import stored_value
from tnep_engine.flow.results import Storing
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.plan import Plan
from tnep_engine.grid.resources import SHORT_CYCLE_STEPS
from tnep_engine.grid.stores import Stores
from tnep_engine.planning.problem import Problem

_NOTABLE = 1e-4  # of its range
_DAY_H, _MOST_DAILY_POINTS, _PARTS_OF_YEAR = 24, 168, 73


def usage(problem: Problem, plan: Plan) -> Iterator[Use]:
    """In the last stage."""
    grid, year = problem.grid, problem.grid.stages[-1]
    period, growth = problem.solver.period(plan, year), grid.case.growth
    branch = problem.solver.network(plan, year).in_service.branch
    stores, shifters = period.resources.stores, np.flatnonzero(grid.branches.shift_range_rad[branch])
    if not growth.profiles or not (period.resources.has_storage or len(shifters)):
        return
    storings, prices, turned = [], [], []
    for trace in problem.solver.traces(plan, year):
        assert trace.storing is not None
        storings.append(trace.storing)
        prices.append(trace.known_price[:, stores.bus])
        turned.append(np.zeros((len(trace.period), 0)) if trace.turned_rad is None else trace.turned_rad[:, shifters])
    hours, timed = growth.profiles.hours, slice(len(growth.profiles))
    storing = Storing(*(np.vstack(blocks)[timed] for blocks in zip(*storings, strict=True)))
    price, turned_deg = np.vstack(prices)[timed], np.degrees(np.vstack(turned)[timed])
    day = max(round(_DAY_H / growth.profiles.step_h), 1)
    for store in np.flatnonzero(stores.power_mw):
        row, given_mw = grid.case.network.storage[store], storing.given_mw[:, store]
        given_mwh = period.energy_hours[timed] @ given_mw.clip(0)
        named = {"id": row.id, "kind": "storage", "given_mwh": given_mwh}
        named["full_cycles"] = given_mwh / stores.discharge_efficiency[store] / stores.energy_mwh[store]
        shown = stores.cycle_steps[store] if stores.cycle_steps[store] <= SHORT_CYCLE_STEPS else day
        if not math.isclose(shown * growth.profiles.step_h, growth.storage_cycle_h):
            named["daily_h"] = shown * growth.profiles.step_h
        if stores.is_large[store] or stores.inflow_mw[store]:
            named["spilled_mwh"] = period.energy_hours[timed] @ storing.spill_mw[:, store]
            named |= _through_the_year(stores, int(store), storing, price[:, store] * hours / (hours.mean() or 1))
        most_mw = np.where(given_mw < 0, stores.charge_mw[store] or np.inf, stores.power_mw[store])
        yield Use.model_validate(named | _figures(given_mw, most_mw, hours, shown))
    for shifter, values in zip(branch[shifters], turned_deg.T, strict=True):
        range_deg = np.degrees(grid.branches.shift_range_rad[shifter])
        named = {"id": grid.branches.name_of(shifter), "kind": "shifter", "given_mwh": None, "full_cycles": None}
        yield Use.model_validate(named | _figures(values, range_deg, hours, day))


def _through_the_year(stores: Stores, store: int, storing: Storing, price: Floats) -> dict[str, object]:
    value = stored_value(stores, store, storing, price)
    parts = np.array_split(np.arange(len(value)), min(len(value), _PARTS_OF_YEAR))
    return {
        "mean_value_per_mwh": value.mean(),
        "level": [storing.level_mwh[steps[-1], store] / stores.energy_mwh[store] for steps in parts],
        "spill_mw": [storing.spill_mw[steps, store].mean() for steps in parts],
        "value_per_mwh": [value[steps].mean() for steps in parts],
    }


def _figures(values: Floats, most: Floats | float, hours: Floats, day_steps: int) -> dict[str, object]:
    points = min(day_steps, _MOST_DAILY_POINTS)
    place = np.arange(len(values)) % day_steps * points // day_steps
    return {
        "hours_in_use": hours @ (np.abs(values) > _NOTABLE * most),
        "hours_at_limit": hours @ (np.abs(values) > (1 - _NOTABLE) * most),
        "duration": duration(values, hours),
        "daily": (np.bincount(place, values * hours) / np.maximum(np.bincount(place, hours), 1e-12)).tolist(),
    }
