"""The constraints that link steps, and the levels that follow from what the stores draw and give."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import inner, kernel
from tnep_engine.grid.arrays import Floats, Ints, Records

LINK_ENTRY = np.dtype([("step", np.int64), ("column", np.int64), ("row", np.int64), ("weight", np.float64)])
# The steps from `first` to `end`, over which one store goes round, or starts from `initial_mwh` if that is a number.
# Its columns are `charge`, `discharge`, `level` and `overflow`. A MW of the first two moves the level by `stored` and
# `taken` MWh.
ROUND = np.dtype(
    [(name, np.int64) for name in ("store", "first", "end", "charge", "discharge", "level", "overflow")]
    + [(name, np.float64) for name in ("stored", "taken", "step_h", "kept", "energy_mwh", "initial_mwh")]
)


class Linking(NamedTuple):
    """In each row, Σ weight × x = need. A step has a row for each store, and a cycle's last the yearly limits too."""

    entries: Records  # in the order of steps, and then of columns
    first_entry: Ints  # this and the next by step, with one more at the end
    first_row: Ints
    first_step: Ints  # this and the next by cycle, with one more at the end
    first_round: Ints
    rounds: Records
    inflow_mwh: Floats  # by step and store
    weight: Floats  # by step, on its costs
    need: Floats  # this and the next by row
    dual: Floats
    is_settled: bool  # all that the rows hold stays as it is, so that each step can be finished by itself


@inner
def _stored_mwh(turn: Any, mw: Floats) -> float:
    return float(turn.stored * mw[turn.charge] - turn.taken * mw[turn.discharge])


@inner
def _cap_levels(turn: Any, mw: Floats, last_mwh: float) -> float:
    """Sets each level to the most that leaves room for what is charged later. Returns that before the first step."""
    for step in range(turn.end - 1, turn.first - 1, -1):
        mw[step, turn.level] = last_mwh = min(last_mwh, turn.energy_mwh)
        last_mwh = (last_mwh - _stored_mwh(turn, mw[step])) / turn.kept
    return last_mwh


@inner
def _first_level(turn: Any, inflow_mwh: Floats, mw: Floats) -> float:
    """The highest to which the store comes back. The levels must be capped."""
    capped_mwh, gained_mwh, kept = mw[turn.end - 1, turn.level], 0.0, 1.0
    for step in range(turn.first, turn.end):
        added_mwh = _stored_mwh(turn, mw[step]) + inflow_mwh[step, turn.store]
        capped_mwh = min(turn.kept * capped_mwh + added_mwh, mw[step, turn.level])
        gained_mwh, kept = turn.kept * gained_mwh + added_mwh, kept * turn.kept
    return max(min(capped_mwh, gained_mwh / (1.0 - kept)) if kept < 1.0 else capped_mwh, 0.0)


@kernel
def settle_levels(rounds: Records, inflow_mwh: Floats, mw: Floats) -> None:
    """A store spills only when it must. One with no inflow, no loss and no first level is as low as it can be.

    Where a schedule cannot be kept, the levels still stay within their bounds.
    """
    for turn in rounds:
        level_mwh, lowest_mwh = turn.initial_mwh, np.inf
        room_mwh = _cap_levels(turn, mw, np.inf)
        can_sink = np.isnan(level_mwh) and turn.kept == 1.0
        if np.isnan(level_mwh):
            _cap_levels(turn, mw, room_mwh)
            level_mwh = _first_level(turn, inflow_mwh, mw)
        for step in range(turn.first, turn.end):
            unspilled_mwh = turn.kept * level_mwh + _stored_mwh(turn, mw[step]) + inflow_mwh[step, turn.store]
            spilled_mwh = min(max(unspilled_mwh - mw[step, turn.level], 0.0), inflow_mwh[step, turn.store])
            mw[step, turn.overflow] = spilled_mwh / turn.step_h
            mw[step, turn.level] = level_mwh = min(max(unspilled_mwh - spilled_mwh, 0.0), turn.energy_mwh)
            lowest_mwh, can_sink = min(lowest_mwh, level_mwh), can_sink and inflow_mwh[step, turn.store] == 0.0
        for step in range(turn.first, turn.end if can_sink else 0):
            mw[step, turn.level] -= lowest_mwh
