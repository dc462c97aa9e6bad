"""Where investors will build plants: the options with the highest net present value at the bus prices.

NPV = − capital + Σ e^(−rate·t) × [(price(t) × tariff − variable cost) × capacity factor × 8,760 × MW − fixed cost]
"""

from collections.abc import Iterable

import numpy as np

from tnep_engine.archive.model import Valuation
from tnep_engine.errors import SolverError
from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import empty_plan
from tnep_engine.planning.solver import Solver
from tnep_engine.scenario.model import HOURS_PER_YEAR, Case, Generation
from tnep_engine.scenario.rows import Generator, Technology

_LISTED_PER_TECHNOLOGY = 3


def net_present_value_m(kind: Technology, prices_per_mwh: Floats, tariff: float, rate: float) -> Floats:
    """`prices_per_mwh` is by year from t = 1, and by bus. Its last year holds for the rest of the plant's life."""
    years = np.arange(1, kind.life_years + 1)
    price = prices_per_mwh[np.minimum(years, len(prices_per_mwh)) - 1]
    energy_mwh = kind.capacity_factor * HOURS_PER_YEAR * kind.capacity_mw
    income = (price * tariff - kind.variable_per_mwh) * energy_mwh - kind.fixed_per_year
    return (np.exp(-rate * years)[:, None] * income).sum(axis=0) / 1e6 - kind.capital_m_per_mw * kind.capacity_mw


def value_generation(case: Case) -> tuple[Valuation, ...]:
    """Builds the best option, finds the prices again, and so on until the capacity is reached."""
    settings, rows, capacity_mw = case.generation, list[Valuation](), 0.0
    while settings and capacity_mw < settings.capacity_mw:
        number = rows[-1].round + 1 if rows else 1
        options = sorted(
            _options(with_plants(case, rows), settings, number), key=lambda option: -round(option.npv_m, 2)
        )
        if not options:
            raise SolverError("no bus that generation.technologies allows has a price. Allow a bus that lines reach.")
        rows += [options[0].model_copy(update={"built": True}), *options[1:]]
        capacity_mw += next(kind.capacity_mw for kind in settings.technologies if kind.id == options[0].technology)
    return tuple(rows)


def with_plants(case: Case, valuation: Iterable[Valuation]) -> Case:
    """The case with the predicted plants among its generators. They give no reactive power."""
    if case.generation is None:
        return case
    kinds, first_year = {kind.id: kind for kind in case.generation.technologies}, case.generation.from_year
    plants = [
        Generator(
            id=f"{row.technology} {row.round}",
            bus=row.bus,
            p_max_mw=(kind := kinds[row.technology]).capacity_mw,
            q_min_mvar=0,
            q_max_mvar=0,
            cost_per_mwh=kind.variable_per_mwh,
            availability=kind.capacity_factor if _intermittent(kind) else 1,
            from_year=first_year,
            until_year=first_year + kind.life_years - 1,
            technology=kind.id,
        )
        for row in valuation
        if row.built
    ]
    network = case.network.model_copy(update={"generators": (*case.network.generators, *plants)})
    return case.model_copy(update={"network": network})


def _intermittent(kind: Technology) -> bool:
    return (
        any(word in kind.id.lower() for word in ("wind", "solar")) if kind.intermittent is None else kind.intermittent
    )


def _options(case: Case, settings: Generation, number: int) -> Iterable[Valuation]:
    """Among buses that pay the same, the one with most load comes first."""
    prices, buses = _prices(case, settings), case.network.buses
    for kind in settings.technologies:
        npv_m = net_present_value_m(kind, prices, settings.tariffs.get(kind.id, kind.tariff), settings.rate).tolist()
        allowed = [
            index
            for index, bus in enumerate(buses)
            if (kind.buses is None or bus.id in kind.buses)
            and (bus.load_mw > 0 or not kind.load_buses_only)
            and np.isfinite(npv_m[index])
        ]
        for bus in sorted(allowed, key=lambda index: (-round(npv_m[index], 2), -buses[index].load_mw))[
            :_LISTED_PER_TECHNOLOGY
        ]:
            mean = prices[np.minimum(np.arange(kind.life_years), len(prices) - 1), bus].mean()
            yield Valuation(
                round=number,
                technology=kind.id,
                bus=buses[bus].id,
                npv_m=npv_m[bus],
                mean_price_per_mwh=mean,
                built=False,
            )


def _prices(case: Case, settings: Generation) -> Floats:
    """By year from the plants' first, and by bus, on the unexpanded network: the mean over the hours of the year."""
    grid = Grid(case)
    solver, cap, prices = Solver(grid), settings.price_cap_per_mwh, []
    for year in range(settings.from_year, grid.stages[-1] + 1):
        points = [solver.operate(empty_plan(grid), snapshot) for snapshot in grid.period(year)]
        by_condition = [_capped(point, cap) for point in points]
        prices.append(np.average(by_condition, axis=0, weights=[p.snapshot.hours + 1e-12 for p in points]))
    return np.array(prices)


def _capped(point: OperatingPoint, cap: float) -> Floats:
    """Load that is shed by choice has its own price; load that must be shed, or is cut off, pays the cap."""
    price = np.minimum(np.asarray(point.price), cap)
    return np.where((point.shed_mw > 1e-3) & ((point.violation_mw > 0) | np.isnan(price)), cap, price)
