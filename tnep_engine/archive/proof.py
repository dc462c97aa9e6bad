"""How far a plan can be from the best. Distances are rounded up, so that "at most" stays true."""

import math
from dataclasses import dataclass

from tnep_engine.archive.model import PROOF_TOLERANCE, CaseResult

_NOTABLE_M = 0.05
_HALF_OF_LAST_DECIMAL_M = 0.005  # the leeway is shown with two decimals
_MAY_BE_NEGATIVE = frozenset({"adequacy", "production", "congestion"})


@dataclass(frozen=True)
class Proof:
    leeway_m: float | None  # what the tolerance of a proof leaves open, where that is worth telling
    nothing_is_cheaper: bool  # the plan costs nothing, and no term can be negative
    excess_m: float | None  # above the bound
    gap_percent: float | None  # the same as a share, where the bound is positive


def proof_of(result: CaseResult) -> Proof:
    objective_m, bound_m = result.objectives[0] or 0, result.bound
    leeway_m = PROOF_TOLERANCE * max(abs(objective_m), 0, *(abs(future.cost_m or 0) for future in result.futures))
    is_free = result.objectives == (0,) and not result.plan.takes_offers and not result.futures
    gap_percent = None
    if result.gap is not None and bound_m is not None and bound_m > 0:
        gap_percent = math.ceil(result.gap * 1e4) / 100
    return Proof(
        leeway_m=leeway_m + _HALF_OF_LAST_DECIMAL_M if leeway_m > _NOTABLE_M else None,
        nothing_is_cheaper=is_free and _MAY_BE_NEGATIVE.isdisjoint(result.terms),
        excess_m=None if bound_m is None else objective_m - bound_m,
        gap_percent=gap_percent,
    )
