"""PyPSA's snapshots and their three weightings, as our time steps."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.scenario.model import HOURS_PER_YEAR

LONGEST_YEAR_H = 8784
_MOST_STEPS = 40 * LONGEST_YEAR_H

Note = Callable[[str, object], None]


class SnapshotSteps(NamedTuple):
    snapshot: Ints  # the position of each step's snapshot
    hours: Floats  # what each counts for in money: the objective's weighting
    energy_hours: Floats  # and in energy and CO2: the generators' weighting
    step_h: float  # how long storage fills in one: the stores' weighting
    years: float  # what the objective's weighting was divided by
    energy_years: float  # and the generators'


def steps_of(network: Any, snapshot: Ints, note: Note) -> SnapshotSteps:
    weights = network.snapshot_weightings.iloc[snapshot]
    hours = weights["objective"].to_numpy(float)
    energy_hours = weights["generators"].to_numpy(float)
    # Each is scaled by itself, since the objective's may count the years of a whole life beside one year of energy.
    years = _years(hours)
    energy_years = _years(energy_hours)
    if years > 1:
        note("The snapshots count for {} years. Their hours and capital costs are scaled to one.", f"{years:.4g}")
    if energy_years > 1:
        note("The generators' weightings add up to {} years. Energy and CO2 are scaled to one.", f"{energy_years:.4g}")

    parts, step_h = np.ones(len(snapshot), int), 1.0
    if len(network.storage_units) or len(network.stores):
        parts, step_h = _equal_parts(weights["stores"].to_numpy(float), note)
    return SnapshotSteps(
        snapshot=np.repeat(snapshot, parts),
        hours=np.repeat(hours / years / parts, parts),
        energy_hours=np.repeat(energy_hours / energy_years / parts, parts),
        step_h=step_h,
        years=years,
        energy_years=energy_years,
    )


def _years(hours: Floats) -> float:
    return float(hours.sum()) / HOURS_PER_YEAR if hours.sum() > LONGEST_YEAR_H + 1e-6 else 1.0


def _equal_parts(lengths_h: Floats, note: Note) -> tuple[Ints, float]:
    """Storage needs steps of one length, so a longer snapshot becomes several: how many, and their length."""
    minutes = np.maximum((60 * lengths_h).round(), 1).astype(int)
    step_minutes = int(np.gcd.reduce(minutes))
    parts = minutes // step_minutes
    if parts.sum() > _MOST_STEPS or not np.allclose(minutes, 60 * lengths_h, rtol=1e-9):
        step_minutes = max(round(60 * lengths_h.mean()), 1)
        parts = np.ones_like(parts)
        note("Storage needs equal steps, so each is taken to last {} minutes.", step_minutes)
    step_h = step_minutes / 60
    cuts = math.ceil(2 * step_h / LONGEST_YEAR_H)  # a cycle needs two steps within a year
    return parts * cuts, step_h / cuts
