"""`adequacy`: − worth × the years after the horizon for which the network carries the growing load."""

from tnep_engine.grid.plan import Plans
from tnep_engine.planning.operation import Operation
from tnep_engine.planning.terms import Payments, discounted


def payments(operation: Operation, plans: Plans) -> Payments:
    costs = operation.grid.case.costs.adequacy
    assert costs is not None
    years = operation.years_carried(plans, costs.secure)
    return discounted(operation.grid, (operation.grid.horizon,), -costs.worth_m_per_year * years[:, None])
