"""The value of water: what one more MWh in a store would save, at the prices of its bus."""

import numpy as np

from tnep_engine.flow.results import Storing
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.stores import Stores

_OFF_BOUND = 1e-4  # of a rating, or of an hour at that. The dispatch of a long cycle is no more exact


def stored_value(stores: Stores, store: int, storing: Storing, price: Floats) -> Floats:
    """By step, per MWh stored. It is the best use that the schedule leaves open, in any step that the MWh can reach.

    That is the dual of its balance wherever the dual is unique.
    """
    charge_mw, discharge_mw, level_mwh, _ = (values[:, store] for values in storing)
    given = (price - stores.cost_per_mwh[store]) * stores.discharge_efficiency[store]
    value = np.where(discharge_mw < (1 - _OFF_BOUND) * stores.power_mw[store], given, 0).clip(0)
    not_drawn = np.where(charge_mw > _OFF_BOUND * stores.charge_mw[store], price / stores.charge_efficiency[store], 0)
    value, off_mwh = np.maximum(value, not_drawn), _OFF_BOUND * min(stores.power_mw[store], stores.energy_mwh[store])
    has_room, has_stock = (level_mwh < stores.energy_mwh[store] - off_mwh).tolist(), (level_mwh > off_mwh).tolist()
    length, is_cyclic = stores.cycle_steps[store], np.isnan(stores.initial_mwh[store])
    for first in range(0, len(value), length):
        cycle = slice(first, first + length)
        value[cycle] = _carried(
            value[cycle].tolist(), has_room[cycle], has_stock[cycle], float(stores.kept[store]), is_cyclic
        )
    return value


def _carried(
    value: list[float], has_room: list[bool], has_stock: list[bool], kept: float, is_cyclic: bool
) -> list[float]:
    """A MWh can be kept for later unless the store is full, and stands in for an earlier one unless it is empty."""
    links = [(step, (step + 1) % len(value)) for step in range(len(value) if is_cyclic else len(value) - 1)]
    backwards, forwards = list(value), list(value)
    for step, following in links[::-1] * (2 if is_cyclic else 1):
        if has_room[step]:
            backwards[step] = max(backwards[step], kept * backwards[following])
    for step, following in links * (2 if is_cyclic else 1):
        if has_stock[step]:
            forwards[following] = max(forwards[following], forwards[step] / kept)
    return list(map(max, backwards, forwards))
