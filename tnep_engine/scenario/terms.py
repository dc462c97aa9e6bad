"""The terms that objectives are made of, as a scenario knows them. `planning/terms/` has a file for each."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from tnep_engine.scenario.model import Case


class Term(NamedTuple):
    label: str  # in tables and sentences
    is_priced: Callable[[Case], bool]  # whether a case holds the data for it
    needs: str  # ends the error "the term NAME needs", where it does not
    is_money_spent: bool  # it counts in total cost and in returns. A transfer or an index does not
    is_operating: bool = False  # it is paid in each year of operation, and needs an evaluator that redispatches
    is_linear: bool = False  # `search/exact/` states it. Otherwise `certify` bounds it by its floor
    # It is in every result that has the data for it, named or not. A new term with this would change old archives.
    is_always_shown: bool = False


def _has_offers(case: Case) -> bool:
    return case.generation is not None or any(
        unit.has_offer or case.co2_price(unit) for unit in case.network.generators
    )


def _has_shed_price(case: Case) -> bool:
    by_bus = all(bus.curtailment_per_mwh is not None for bus in case.network.buses if bus.load_mw > 0)
    return by_bus or case.costs.curtailment_per_mwh is not None


def _has_outage_index(case: Case) -> bool:
    """Under profiles it takes a year of hours for each outage, so it is worked out only where it is named."""
    return _has_shed_price(case) and (case.growth.profiles is None or "outage" in case.named_terms)


def _has_outage_hours(case: Case) -> bool:
    circuits = (*case.network.lines, *case.network.candidates)
    return _has_shed_price(case) and any(row.outage_hours_per_year for row in circuits)


_SHED_PRICE = "a price of shed load. Add costs.curtailment_per_mwh"

# Results list their terms in this order.
TERMS = {
    "investment": Term(
        "investment", lambda case: True, "nothing", is_money_spent=True, is_always_shown=True, is_linear=True
    ),
    "losses": Term(
        "losses",
        lambda case: case.costs.losses is not None,
        "a price. Add costs.losses, such as {price_per_mwh: 40, loss_factor: 0.5, years: 15}",
        is_money_spent=True,
        is_always_shown=True,
    ),
    "adequacy": Term(
        "adequacy",
        lambda case: case.costs.adequacy is not None,
        "a worth. Add costs.adequacy.worth_m_per_year",
        is_money_spent=False,
        is_always_shown=True,
    ),
    "production": Term(
        "production",
        _has_offers,
        "offers. Give the generators cost_per_mwh",
        is_money_spent=True,
        is_always_shown=True,
        is_operating=True,
        is_linear=True,
    ),
    "curtailment": Term(
        "curtailment",
        _has_shed_price,
        _SHED_PRICE,
        is_money_spent=True,
        is_always_shown=True,
        is_operating=True,
        is_linear=True,
    ),
    "congestion": Term(
        "congestion",
        _has_offers,
        "prices, and so offers. Give the generators cost_per_mwh",
        is_money_spent=False,
        is_always_shown=True,
        is_operating=True,
    ),
    "outage": Term(
        "outage index", _has_outage_index, _SHED_PRICE, is_money_spent=False, is_always_shown=True, is_operating=True
    ),
    "unserved_energy": Term(
        "unserved energy",
        _has_outage_hours,
        f"outage_hours_per_year on the lines, and {_SHED_PRICE}",
        is_money_spent=True,
        is_always_shown=True,
        is_operating=True,
    ),
}
LINEAR_TERMS = frozenset(name for name, term in TERMS.items() if term.is_linear)
OPERATING_TERMS = frozenset(name for name, term in TERMS.items() if term.is_operating)
