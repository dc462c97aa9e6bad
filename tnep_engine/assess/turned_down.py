"""What was not built, and the price at which it would have been."""

from collections.abc import Sequence

import numpy as np

from tnep_engine.archive.benefits import TurnedDown
from tnep_engine.grid.plan import Plan
from tnep_engine.planning.offers import Offer, shares_of_price
from tnep_engine.planning.searchable import Searchable
from tnep_engine.search.runners_up import runners_up


def turned_down(problem: Searchable, plan: Plan, offers: Sequence[Offer] | None) -> tuple[TurnedDown, ...]:
    """Without `offers`, the best are searched. A price decides only where one objective counts it."""
    grid, table = problem.grid, problem.grid.candidates
    if len(problem.objectives) > 1 or "investment" not in problem.objectives[0] or not table.ids:
        return ()
    offers, rows = runners_up(problem, plan) if offers is None else offers, []
    for offer, share in zip(offers, shares_of_price(problem, plan, offers) if offers else (), strict=True):
        design = table.first_design[offer.candidate] + offer.design
        kind = grid.branches.designs[design].kind if offer.candidate < table.circuit_count else None
        cost_m = offer.costs_m(grid)[0]
        rows.append(
            TurnedDown(
                id=table.ids[offer.candidate],
                project=table.items[offer.candidate].row.project,
                type=kind.id if kind else None,
                year=grid.stages[offer.stage],
                cost_m=cost_m,
                price_m=share * cost_m if np.isfinite(share) else 0,
                replaces={table.ids[candidate]: fewer for candidate, fewer in offer.replaces},
            )
        )
    return tuple(rows)
