"""The schedule of `dc_flow`, scaled with the load."""

import numpy as np

from tnep_engine.grid.arrays import Floats


def scaled_schedule(schedule_mw: Floats, most_mw: Floats, total_mw: Floats) -> Floats:
    """Scales each step's schedule to its total. No unit is pushed above its capacity, and the others take the rest.

    A unit scheduled above its capacity may stay there. One that draws power scales with the whole.
    """
    sum_mw = schedule_mw.sum(axis=1, keepdims=True)
    scaled = np.divide(schedule_mw * np.maximum(total_mw, 0)[:, None], sum_mw, schedule_mw.copy(), where=sum_mw > 0)
    ceiling, free = np.maximum(most_mw, schedule_mw), schedule_mw > 0
    while (over := free & (scaled > ceiling)).any():
        excess_mw = np.where(over, scaled - ceiling, 0).sum(axis=1, keepdims=True)
        scaled[over] = ceiling[over]
        free &= ~over
        free_mw = np.where(free, schedule_mw, 0)
        scaled += np.divide(excess_mw * free_mw, free_mw.sum(axis=1, keepdims=True), np.zeros_like(scaled), where=free)
    return scaled
