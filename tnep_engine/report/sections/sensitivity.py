"""Sensitivity: where the plan stops being feasible, and where it stops paying back."""

from collections.abc import Iterator

from tnep_engine.archive.model import GROWTH_MARGIN_CAP, LOAD_MARGIN_CAP, GrowthTrial
from tnep_engine.archive.wording import exact_percent, megawatts, number, percent, year_name
from tnep_engine.report.parts import Bullets, Paragraph, Part, Row, Subheading, table
from tnep_engine.report.reading import Reading, money
from tnep_engine.report.returns import (
    Returns,
    payback_year,
    return_curve,
    total_of,
)
from tnep_engine.scenario.model import real_terms

_PRICES = {
    "investment": "construction costs",
    "losses": "the price of losses",
    "production": "generation offers",
    "curtailment": "the price of curtailed load",
    "unserved_energy": "the price of unserved energy",
}


def parts(reading: Reading, returns: Returns | None) -> Iterator[Part]:
    sensitivity, rate = reading.result.sensitivity, reading.case.growth.load_rate
    if sensitivity.load_margin is None:
        return
    returns = returns if returns and not returns.differences else None
    yield Paragraph(" ".join(_margins(reading)))
    if sensitivity.trials and reading.grows and returns:
        own_rates = any(bus.load_rate is not None for bus in reading.case.network.buses)
        curves = {trial.change: (trial.feasible, _trial_curve(returns, trial)) for trial in sensitivity.trials}
        shed_mw = {trial.change: trial.shed_mw for trial in sensitivity.trials} | {0: _most_shed_mw(reading)}
        rows = []
        for change, (feasible, curve) in sorted((curves | {0: (True, returns.curve)}).items()):
            growth = f"{number(100 * change, 0)} points" if own_rates else exact_percent(rate + change)
            payback = payback_year(curve) if curve else None
            verdict = "–" if len(curve) < 2 else "none" if payback is None else year_name(payback)
            cells = [
                growth + " (as studied)" * (not change),
                _verdict(feasible, shed_mw.get(change)),
                money(curve[max(curve)] if curve else None),
                verdict,
            ]
            rows.append(Row(cells, "" if change else "chosen"))
        yield table(
            "The same plan at other rates of growth.",
            ["<Yearly growth", "<Limits", f"Saving ({reading.unit})", "Payback"],
            rows,
        )
    if returns and (lines := list(_break_evens(reading, returns))):
        yield Subheading("Prices")
        yield Paragraph("Each price is changed alone, with the plans and their dispatch as they are.")
        yield Bullets(lines)


def _margins(reading: Reading) -> Iterator[str]:
    sensitivity, growth = reading.result.sensitivity, reading.case.growth
    load, more = sensitivity.load_margin or 0, sensitivity.growth_margin
    if "curtailment" in reading.case.named_terms:
        yield from _shedding(reading)
        if reading.result.edition == 1 or (not load and _most_shed_mw(reading)):
            return
    if load >= LOAD_MARGIN_CAP:
        yield "The plan still meets its limits with twice the load."
    elif load < 0.002:
        yield "The plan has no margin: 0.2% more load at every bus breaks its limits."
    else:
        yield f"The plan meets its limits with up to {number(int(load * 1000) / 10)}% more load at every bus."
    if more is not None and more >= 1e-4:
        own_rates = any(bus.load_rate is not None for bus in reading.case.network.buses)
        reach = f"{number(int(more * 1e4) / 100, 2)} points a year above the rates studied"
        if not own_rates:
            reach = f"{number(int((growth.load_rate + more) * 1e4) / 100, 2)}% a year"
            reach += f", against the {exact_percent(growth.load_rate)} studied"
        verdict = (
            "still holds if load grows by" if more >= GROWTH_MARGIN_CAP else "stops being feasible if growth exceeds"
        )
        yield f"It {verdict} {reach}."
    if reading.case.evaluator == "ac_opf" and reading.case.costs.var_sources:
        yield "The lines stay as planned in these trials, and the VAr sources are sized again."


def _shedding(reading: Reading) -> Iterator[str]:
    doubled_mw = reading.result.sensitivity.doubled_shed_mw
    if reading.result.edition == 1:
        yield "This archive counts shed load as meeting the limits. Run the study again for its margins."
        return
    yield "Curtailment is a priced choice here, but a margin counts only load that is served in full."
    if shed_mw := _most_shed_mw(reading):
        yield f"The plan already sheds up to {megawatts(shed_mw)}."
    if doubled_mw:
        yield f"Twice the load would leave up to {megawatts(doubled_mw)} unserved."


def _most_shed_mw(reading: Reading) -> float:
    return max(state.shed_mw or 0 for state in reading.result.years if state.year in reading.case.growth.stage_years)


def _verdict(feasible: bool, shed_mw: float | None) -> str:
    if feasible and shed_mw:
        return f"Met by shedding {megawatts(shed_mw)}"
    return "Met" if feasible else "Broken"


def _trial_curve(returns: Returns, trial: GrowthTrial) -> dict[int, float]:
    if returns.baseline is None:
        return return_curve(trial.nothing_cumulative_m, trial.cumulative_m)
    twin = next((other for other in returns.baseline.sensitivity.trials if other.change == trial.change), None)
    return return_curve(twin.cumulative_m, trial.cumulative_m) if twin else {}


def _break_evens(reading: Reading, returns: Returns) -> Iterator[str]:
    """The saving is linear in each price, so it reaches zero at one change of that price."""
    pays = returns.payback is not None
    for term in real_terms(reading.case) if abs(returns.saving_m) > 5e-4 else ():
        part = total_of(returns.baseline_years, term) - total_of(reading.result.years, term)
        if abs(part) > 5e-4:
            change, subject = -returns.saving_m / part, _PRICES[term]
            if change <= -1:
                yield (
                    f"No change in {subject} alone would "
                    f"{'stop the plan paying back' if pays else 'make the plan pay back'}."
                )
            else:
                moved = f"{subject} were {percent(abs(change))} {'higher' if change > 0 else 'lower'}"
                yield f"The plan would {'stop paying back' if pays else 'pay back'} if {moved}."
