"""The fuzzy choice of one plan from a front."""

from collections.abc import Sequence

import numpy as np

from tnep_engine.grid.arrays import Floats


def memberships(objectives: Floats, weights: Sequence[float] | None = None) -> Floats:
    """Each objective scores 1 at the front's best and 0 at its worst. The weighted sums are scaled to add up to 1.

    An objective that is the same along the whole front scores 1 everywhere.
    """
    worst, spread = objectives.max(axis=0), np.ptp(objectives, axis=0)
    scores = np.divide(worst - objectives, spread, np.ones(objectives.shape), where=spread > 0)
    totals = (scores * np.asarray(1 if weights is None else weights)).sum(axis=1)
    return totals / totals.sum()


def fuzzy_choice(objectives: Floats, weights: Sequence[float] | None = None) -> int:
    """The first of the plans with the largest membership."""
    return int((memberships(objectives, weights) * len(objectives)).round(9).argmax())
