"""Where a dispatch of linked steps starts: from a schedule for the stores, and a price on each yearly limit.

Over a long cycle those come from the precedent, which is the dispatch of the same year with nothing built. Without one,
a reservoir runs as its inflow comes, and all else is idle or free. The start changes only the time taken.
"""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.dc.offers import CO2_CAP, OfferTable
from tnep_engine.flow.kernels.opf.linking import Linking
from tnep_engine.flow.kernels.opf.offers import VARYING, Offers
from tnep_engine.flow.kernels.opf.task import Calendar, Task
from tnep_engine.grid.arrays import Flags, Floats
from tnep_engine.grid.period import Period

_NEAR = 0.05  # of the typical price: how far the value of stored energy, or of a limit, is taken to move
_FAR = 10  # the same for a limit of which nothing is known
_NO_PRICE = 1e-7  # of the dearest offer
_HEEDED = 2  # times the price of scarcity: what it takes to leave the schedule


class Precedent(NamedTuple):
    """By step of the timetable and row of `network.storage`. A store that it lacks has a value of NaN."""

    charge_mw: Floats
    discharge_mw: Floats
    dual: Floats
    limit_duals: dict[int, float]  # by unit, or `CO2_CAP`
    co2_t_per_h: Floats  # by step

    def co2_bias_t(self, sample: Period) -> float:
        """How much more it emits by the sample than in the year."""
        year_t = sample.resources.timetable.energy_hours @ self.co2_t_per_h
        return float(sample.energy_hours @ self.co2_t_per_h[sample.steps] - year_t)


def no_precedent(period: Period, limit_duals: dict[int, float] | None = None) -> Precedent:
    resources, steps = period.resources, np.arange(len(period.resources.timetable))
    run_mw = np.minimum(resources.inflow_mw(steps) * resources.stores.discharge_efficiency, resources.stores.power_mw)
    return Precedent(0 * run_mw, run_mw, np.full(run_mw.shape, np.nan), limit_duals or {}, np.zeros(len(steps)))


def precedent_of(table: OfferTable, period: Period, linking: Linking, mw: Floats) -> Precedent:
    """From its solved dispatch, by step and column."""
    known, cells = no_precedent(period), np.ix_(period.steps, table.stores)
    store_rows = len(period) * len(table.stores)
    known.charge_mw[cells], known.discharge_mw[cells] = (mw[:, columns] for columns in table.store_columns[:2])
    known.dual[cells] = linking.dual[:store_rows].reshape(len(period), len(table.stores))
    known.co2_t_per_h[period.steps] = mw[:, : len(table.units)] @ period.resources.units.co2_t_per_mwh[table.units]
    known.limit_duals.update(zip(table.yearly_limits.tolist(), linking.dual[store_rows:].tolist(), strict=True))
    return known


def as_scheduled(task: Task, table: OfferTable, period: Period, precedent: Precedent) -> Task:
    """For the simplex, step by step: each store offers what its schedule says, at a price that is all but sure."""
    moving, task = table.store_columns[:2].ravel(), _with_limits_priced(task, table, period, precedent, 0)
    columns, calendar = task.offers.columns.copy(), task.calendar
    columns["most"][moving], columns["shape"][moving] = 1, calendar.shapes.shape[1] + np.arange(len(moving))
    scheduled = (mw[period.steps][:, table.stores] for mw in (precedent.charge_mw, precedent.discharge_mw))
    surcharge = np.zeros(len(columns))
    surcharge[moving] = -_HEEDED * task.offers.scarcity_price
    offers = _with_surcharge(task.offers._replace(columns=columns), surcharge)
    return task._replace(offers=offers, calendar=_with_shapes(calendar, *scheduled))


def as_probe(task: Task, table: OfferTable, period: Period, precedent: Precedent, sign: int, price: float) -> Task:
    """Stored energy and the yearly limits cost a little more or less than in the precedent. Where it has no value for a
    store, they cost much more or less. `price` is the typical one.
    """
    stores, task = (
        period.resources.stores.only(table.stores),
        _with_limits_priced(task, table, period, precedent, sign * price),
    )
    value = sign * _NEAR * price - _store_duals(table, period, precedent)
    value = np.where(np.isnan(value), 2 * task.offers.top_price if sign > 0 else -_NEAR * price, value)
    columns, first_shape = task.offers.columns[table.store_columns[:2].ravel()], task.calendar.shapes.shape[1]
    varying = np.zeros((len(columns), 2), VARYING)
    varying["knot"] = np.column_stack([columns["first"], columns["last"]])
    varying["shape"] = first_shape + np.tile(np.arange(len(table.stores)), 2)[:, None]
    varying["by_factor"] = np.append(-stores.charge_efficiency, 1 / stores.discharge_efficiency)[:, None]
    for name in ("left", "right", "slope", "price"):
        varying[name] = task.offers.knots[name][varying["knot"]]
    offers = task.offers._replace(varying=np.append(task.offers.varying, varying))
    return task._replace(offers=offers, calendar=_with_shapes(task.calendar, 1 + value))


def first_duals(table: OfferTable, period: Period, precedent: Precedent) -> tuple[Floats, Flags]:
    """By linking row; and by store, whether the precedent lacks it."""
    by_store = _store_duals(table, period, precedent)
    yearly = [precedent.limit_duals.get(limit, 0) for limit in table.yearly_limits.tolist()]
    known = np.zeros_like(by_store) if period.stands_for_cycle else np.nan_to_num(by_store)
    return np.append(known, yearly), np.isnan(by_store[0])


def _store_duals(table: OfferTable, period: Period, precedent: Precedent) -> Floats:
    return precedent.dual[period.steps][:, table.stores]


def _with_limits_priced(task: Task, table: OfferTable, period: Period, precedent: Precedent, change: float) -> Task:
    """A `change` in their prices counts for little where the precedent has them."""
    surcharge = np.zeros(len(task.offers.columns))
    for number, limit in enumerate(table.yearly_limits.tolist()):
        price = _NEAR * change - precedent.limit_duals[limit] if limit in precedent.limit_duals else _FAR * change
        surcharge[: len(table.units)] += max(price, 0) * table.per_mwh(period.resources, number)
    return task._replace(offers=_with_surcharge(task.offers, surcharge))


def _with_surcharge(offers: Offers, by_column: Floats) -> Offers:
    knots, varying = offers.knots.copy(), offers.varying.copy()
    by_knot = by_column.repeat(offers.columns["last"] + 1 - offers.columns["first"])
    for price in ("left", "right", "slope") if offers.is_priced else ():
        knots[price] += by_knot
        varying[price] += by_knot[varying["knot"]]
    return offers._replace(knots=knots, varying=varying)


def _with_shapes(calendar: Calendar, *more: Floats) -> Calendar:
    """Those are by step of the period."""
    shapes = np.ascontiguousarray(np.hstack([calendar.shapes[calendar.steps], *more]))
    return calendar._replace(shapes=shapes, steps=np.arange(len(shapes)))


def cap_price_per_t(table: OfferTable, linking: Linking) -> float:
    yearly = linking.dual[len(linking.dual) - len(table.yearly_limits) :]
    price = -float(yearly[table.yearly_limits == CO2_CAP].sum())
    return price if price > _NO_PRICE * table.offers.top_price else 0.0


def thinned(period: Period, count: int) -> Period:
    """About so many of its steps, evenly through the year, as a sample."""
    length = period.resources.sample_part_steps
    stride = len(period) // max(count, 4 * length) | 1  # an odd one does not keep to a few hours of the day
    kept = np.flatnonzero(period.steps // length % stride == 0)
    hours = period.hours[kept] * period.hours.sum() / (period.hours[kept].sum() or 1)
    return Period((period.key, "thinned"), period.year, period.steps[kept], hours, period.resources, is_sample=True)
