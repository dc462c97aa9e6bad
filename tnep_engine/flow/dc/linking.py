"""The named constraints that link steps. The solvers and the finishing step all read them from here."""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.dc.offers import CO2_CAP, HEADROOM_RANGE, OfferTable
from tnep_engine.flow.kernels.opf.linking import LINK_ENTRY, ROUND, Linking
from tnep_engine.grid.arrays import Floats, Ints, Records
from tnep_engine.grid.period import Period

_IDLE_WEIGHT = 1e-3  # of a step that counts for no hours, against the heaviest of its cycle


class Rows(NamedTuple):
    """Some constraints. Each is named by its number in `row`, and has a `need`."""

    entries: Records
    row: Ints
    need: Floats


def unlinked(steps: int) -> Linking:
    none, each = np.zeros(steps + 1, np.int64), np.arange(steps + 1)
    no_entries, no_rounds, no_stores = np.zeros(0, LINK_ENTRY), np.zeros(0, ROUND), np.zeros((steps, 0))
    need, dual = np.zeros((2, 0))
    return Linking(no_entries, none, none, each, none, no_rounds, no_stores, np.ones(steps), need, dual, False)


def linking_of(table: OfferTable, period: Period, co2_bias_t: float = 0, with_cap: bool = True) -> Linking:
    """The period must be of whole cycles, or a sample that stands in for one.

    Such a sample emits `co2_bias_t` more than the year, by all that is known, and so may exceed the cap by that.
    """
    steps, stores, hours = len(period), len(table.stores), period.hours
    changes = np.diff(period.steps // period.resources.linked_steps) if not period.stands_for_cycle else ()
    first_step = np.array([0, *np.flatnonzero(changes) + 1, steps])
    heaviest = np.maximum.reduceat(hours, first_step[:-1]).repeat(np.diff(first_step))
    weight = np.divide(hours, heaviest, out=np.where(heaviest > 0, _IDLE_WEIGHT, 1.0), where=hours > 0)
    first_row = stores * np.arange(steps + 1)
    first_row[-1] += len(table.yearly_limits)
    rounds = _rounds(table, period)
    parts = [
        storage_balance(table, period, rounds),
        *(water_budget(table, period, store) for store in _budgeted(table, period)),
    ]
    for number, limit in enumerate(table.yearly_limits.tolist()):
        if limit != CO2_CAP:
            parts.append(energy_limit(table, period, number))
        elif with_cap:
            parts.append(co2_cap(table, period, number, co2_bias_t))
    entries, need = np.concatenate([part.entries for part in parts]), np.zeros(first_row[-1])
    entries = entries[entries["weight"] != 0]
    entries = entries[np.argsort(entries["step"] * len(table.offers.columns) + entries["column"], kind="stable")]
    for part in parts:
        need[part.row] = part.need
    return Linking(
        entries=entries,
        first_entry=np.searchsorted(entries["step"], np.arange(steps + 1)),
        first_row=first_row,
        first_step=first_step,
        first_round=np.searchsorted(rounds["first"], first_step),
        rounds=rounds,
        inflow_mwh=_inflow_mwh(table, period),
        weight=weight,
        need=need,
        dual=np.zeros(len(need)),
        is_settled=False,
    )


def storage_balance(table: OfferTable, period: Period, rounds: Records) -> Rows:
    """level[t] − kept·level[t − 1] − h·(η_in·charge − discharge / η_out − spill) = h·inflow

    A round's first step follows its last, or else starts from the store's first level.
    """
    turn = rounds.repeat(rounds["end"] - rounds["first"])
    step = np.concatenate([np.zeros(0, int), *map(np.arange, rounds["first"], rounds["end"])])
    is_first, is_last, is_cyclic = step == turn["first"], step + 1 == turn["end"], np.isnan(turn["initial_mwh"])
    row, following = (
        len(table.stores) * at + turn["store"] for at in (step, np.where(is_last, turn["first"], step + 1))
    )
    carried = np.where(is_last & ~is_cyclic, 0, turn["kept"])
    terms = [
        _entries(step, turn["charge"], row, -turn["stored"]),
        _entries(step, turn["discharge"], row, turn["taken"]),
        _entries(step, turn["overflow"], row, turn["step_h"]),
        _entries(step, turn["level"], row, np.where(following == row, 1 - carried, 1)),
        _entries(step, turn["level"], following, np.where(following == row, 0, -carried)),
    ]
    first_mwh = np.where(is_first & ~is_cyclic, turn["kept"] * turn["initial_mwh"], 0)
    return Rows(np.concatenate(terms), row, _inflow_mwh(table, period)[step, turn["store"]] + first_mwh)


def water_budget(table: OfferTable, period: Period, store: int) -> Rows:
    """A large store in a sample: Σ hours·(discharge / η_out − η_in·charge) ≤ the year's inflow + its first level"""
    resources, number, steps = period.resources, table.stores[store], np.arange(len(period))
    stores, year = resources.stores, np.arange(len(resources.timetable))
    given_mwh = resources.timetable.hours @ resources.inflow_mw(year)[:, number] + np.nan_to_num(
        stores.initial_mwh[number]
    )
    charge, discharge, level, _ = table.store_columns[:, store]
    row, share, need = (
        len(table.stores) * steps[-1] + store,
        period.hours / period.hours.max(),
        given_mwh / period.hours.max(),
    )
    terms = [
        _entries(steps, charge, row, -share * stores.charge_efficiency[number]),
        _entries(steps, discharge, row, share / stores.discharge_efficiency[number]),
        _entries(steps[-1:], level, row, (need + stores.power_mw[number]) / stores.energy_mwh[number]),
    ]
    return Rows(np.concatenate(terms), np.array([row]), np.array([need]))


def energy_limit(table: OfferTable, period: Period, number: int) -> Rows:
    """Σ hours·output ≤ max_energy_mwh"""
    unit = table.yearly_limits[number]
    return _yearly_limit(
        table, period, number, table.per_mwh(period.resources, number), period.resources.units.max_energy_mwh[unit]
    )


def co2_cap(table: OfferTable, period: Period, number: int, bias_t: float) -> Rows:
    """Σ hours·co2_t_per_mwh·output ≤ co2_cap_t"""
    cap_t = period.resources.case.constraints.co2_cap_in(period.year)
    assert cap_t is not None
    return _yearly_limit(table, period, number, table.per_mwh(period.resources, number), cap_t + bias_t)


def _yearly_limit(table: OfferTable, period: Period, number: int, per_mwh: Floats, most: float) -> Rows:
    """Σ hours·(Σ per_mwh·output − excess) + headroom = most, over the hours of the heaviest step"""
    heaviest, steps, columns = period.hours.max() or 1, np.arange(len(period)), np.flatnonzero(per_mwh)
    row, share, need = len(table.stores) * len(period) + number, period.energy_hours / heaviest, most / heaviest
    given = table.offers.columns[columns]
    least = (np.minimum(per_mwh[columns] * given["least"], per_mwh[columns] * given["most"]).clip(max=0)).sum()
    least = max(least, -table.loads.stand_in_mw * np.abs(per_mwh).max(initial=0))
    headroom, excess = table.yearly_columns[:, number]
    terms = [
        _entries(steps[:, None], columns, row, np.outer(share, per_mwh[columns])),
        _entries(steps, excess, row, -share),
        _entries(steps[-1:], headroom, row, 2 * (abs(need) + 1 - least * share.sum()) / HEADROOM_RANGE),
    ]
    return Rows(np.concatenate(terms), np.array([row]), np.array([need]))


def _budgeted(table: OfferTable, period: Period) -> list[int]:
    is_budgeted = period.resources.sample_cycle_steps[table.stores] == 0
    return np.flatnonzero(is_budgeted).tolist() if period.stands_for_cycle else []


def _inflow_mwh(table: OfferTable, period: Period) -> Floats:
    return np.ascontiguousarray(period.step_h * period.resources.inflow_mw(period.steps)[:, table.stores])


def _rounds(table: OfferTable, period: Period) -> Records:
    """In the order of their first steps."""
    stores, by_store = period.resources.stores.only(table.stores), [np.zeros(0, ROUND)]
    lengths = period.resources.sample_cycle_steps[table.stores] if period.stands_for_cycle else stores.cycle_steps
    for store in np.flatnonzero(lengths):
        ends = np.flatnonzero(np.diff(period.steps // lengths[store]) | (np.diff(period.steps) - 1)) + 1
        turn = np.zeros(len(ends) + 1, ROUND)
        turn["store"], turn["first"], turn["end"] = store, [0, *ends], [*ends, len(period)]
        turn["charge"], turn["discharge"], turn["level"], turn["overflow"] = table.store_columns[:, store]
        turn["step_h"], turn["kept"], turn["energy_mwh"] = period.step_h, stores.kept[store], stores.energy_mwh[store]
        turn["stored"] = period.step_h * stores.charge_efficiency[store]
        turn["taken"] = period.step_h / stores.discharge_efficiency[store]
        turn["initial_mwh"] = np.nan if period.stands_for_cycle else stores.initial_mwh[store]
        by_store.append(turn)
    rounds = np.concatenate(by_store)
    return rounds[np.argsort(rounds["first"], kind="stable")]


def _entries(step: Ints, column: Ints, row: Ints | int, weight: Floats | float) -> Records:
    entries = np.zeros(np.broadcast(step, column, row, weight).shape, LINK_ENTRY)
    entries["step"], entries["column"], entries["row"], entries["weight"] = step, column, row, weight
    return entries.ravel()
