"""The investment-return curve: the baseline's cumulative cost minus the plan's, by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tnep_engine.archive.model import CaseResult, YearState
from tnep_engine.report.reading import EVEN_M, Reading
from tnep_engine.scenario.model import Case, real_terms

Series = Mapping[int, float | None]


@dataclass(frozen=True)
class Returns:
    baseline: CaseResult | None  # none for building nothing
    baseline_years: Sequence[YearState]
    curve: dict[int, float]
    differences: tuple[str, ...]  # inputs that the two do not share, so that the curve shows more than the plan

    @property
    def saving_m(self) -> float:
        return self.curve[max(self.curve)]

    @property
    def payback(self) -> int | None:
        return payback_year(self.curve)


@dataclass(frozen=True)
class ReturnFigures:
    """What the templates know as `returns`."""

    baseline: str | None  # its label; none for building nothing
    baseline_breaks_limits: bool
    differences: tuple[str, ...]
    saving_m: float
    is_even: bool
    payback_year: int | None
    years_to_payback: int | None
    last_year: int
    spans_years: bool
    counts_operation: bool  # a cost that is paid every year is priced


def cumulative(years: Sequence[YearState]) -> Series:
    return {state.year: state.cumulative_m for state in years if state.costs_m or state.cumulative_m is not None}


def total_of(years: Sequence[YearState], term: str) -> float:
    return sum(state.costs_m.get(term) or 0 for state in years)


def held(series: Series, year: int) -> float:
    """A cumulative cost is 0 before its first year, and stays level after its last."""
    return series[min(year, max(series))] or 0 if year >= min(series) else 0


def return_curve(baseline: Series, with_plan: Series) -> dict[int, float]:
    if not baseline or not with_plan or None in (*baseline.values(), *with_plan.values()):
        return {}
    years = range(min(*baseline, *with_plan), max(*baseline, *with_plan) + 1)
    return {year: held(baseline, year) - held(with_plan, year) for year in years}


def payback_year(curve: dict[int, float]) -> int | None:
    """The first year from which the curve stays at or above zero."""
    behind = [year for year, value in curve.items() if value < -EVEN_M]
    return None if max(curve) in behind else max(behind, default=min(curve) - 1) + 1


def baseline_of(reading: Reading) -> CaseResult | None:
    name = reading.heading.report.baseline
    baseline = reading.archive.by_name[name] if name else reading.results[0]
    return None if baseline is reading.result else baseline


def returns_of(reading: Reading) -> Returns | None:
    """`None` where there is nothing to measure against, or nothing but investment is priced.

    A case that is infeasible, or has other inputs, is a baseline only where the user names it.
    """
    result, baseline = reading.result, baseline_of(reading)
    if len(real_terms(reading.case)) < 2 or not result.feasible:
        return None
    unlike = differences(reading, baseline) if baseline else ()
    if baseline is None:
        if result.need is None:
            return None
        years = result.need.years
        is_comparable = result.need.feasible and (bool(result.plan.cost_m) or result.branches)
    else:
        years = baseline.years
        is_comparable = bool(reading.heading.report.baseline) or (baseline.feasible and not unlike)
    curve = return_curve(cumulative(years), cumulative(result.years))
    return Returns(baseline, years, curve, unlike) if is_comparable and curve else None


def return_figures(reading: Reading, returns: Returns) -> ReturnFigures:
    baseline, payback = returns.baseline, returns.payback
    first_year, last_year = min(returns.curve), max(returns.curve)
    return ReturnFigures(
        baseline=reading.label(baseline) if baseline else None,
        baseline_breaks_limits=baseline is not None and not baseline.feasible,
        differences=returns.differences,
        saving_m=returns.saving_m,
        is_even=abs(returns.saving_m) < EVEN_M,
        payback_year=payback,
        years_to_payback=None if payback is None else payback - first_year,
        last_year=last_year,
        spans_years=last_year > first_year,
        counts_operation=any(term not in ("investment", "losses") for term in real_terms(reading.case)),
    )


def differences(reading: Reading, other: CaseResult) -> tuple[str, ...]:
    """The inputs that make the costs of another case unlike those of the recommended one."""

    def inputs(case: Case, result: CaseResult) -> dict[str, object]:
        network, costs, growth = case.network, case.costs, case.growth
        return {
            "loads": (network.buses, growth.base_year, growth.load_rate, growth.conditions, growth.profiles),
            "generators": (
                [row for row in (*network.generators, *network.storage) if row.max_new is None],
                growth.capacity_rate,
                case.constraints.minimum_output,
                [(row.technology, row.bus) for row in result.valuation if row.built],
            ),
            "existing lines": (network.lines, [link for link in network.links if link.max_new is None]),
            "interfaces": [row.model_dump(exclude={"raised_by"}) for row in network.interfaces],
            "caps on CO2": case.constraints.co2_cap_t,
            "years": (growth.horizon, growth.stage_years[0], costs.operating_years or 1),
            "prices": (costs.losses, costs.co2_per_t, costs.upkeep_rate, costs.discount_rate, costs.present_value_year),
            "priced costs": set(real_terms(case)) - {"curtailment"},
            "network models": (case.evaluator, case.keeps_dispatch),
        }

    def in_futures(result: CaseResult) -> list[dict[str, object]]:
        results = [future.result for future in result.futures] or [result]
        return list(map(inputs, reading.case_of(result).in_futures, results))

    recommended, theirs = in_futures(reading.result), in_futures(other)
    if (reading.case.probabilities or [1]) != (reading.case_of(other).probabilities or [1]):
        return ("futures",)
    return tuple(
        name for name in recommended[0] if any(a[name] != b[name] for a, b in zip(recommended, theirs, strict=True))
    )
