"""Economics: what the plan costs over time, and what it returns."""

from collections.abc import Iterator, Sequence

from tnep_engine.archive.model import YearState
from tnep_engine.archive.wording import TERM_NAMES, exact_percent, listing, year_name
from tnep_engine.errors import count
from tnep_engine.report.charts.over_time import cumulative_chart, return_chart
from tnep_engine.report.parts import Paragraph, Part, Row, table
from tnep_engine.report.reading import Reading, capital, money
from tnep_engine.report.returns import Returns, baseline_of, cumulative, differences, total_of
from tnep_engine.scenario.model import real_terms

_NOT_MONEY = {
    "congestion": "a transfer between market parties",
    "outage": "the literature's index, which idle circuits dilute; not an expected cost",
    "adequacy": "a stated worth, not a payment",
    "losses": "already paid for in production",
}


def parts(reading: Reading, returns: Returns | None) -> Iterator[Part]:
    result = reading.result
    if not result.feasible or len(result.terms) < 2:
        return
    own, real = cumulative(result.years), real_terms(reading.case)
    if len(real) > 1:
        period = (
            f"from {year_name(min(own))} to {year_name(max(own))}"
            if reading.dated and len(own) > 1
            else f"over {count(len(own), 'year')}"
        )
        discounting = (
            f"discounted at {exact_percent(rate)}" if (rate := reading.case.costs.discount_rate) else "not discounted"
        )
        total = (
            f"{capital(listing([TERM_NAMES[term] for term in real]))} come to "
            f"{reading.amount(own[max(own)])} {period}, {discounting}."
        )
        yield Paragraph(f"{total} {return_words(reading, returns) if returns else _why_no_returns(reading)}")
    else:
        yield Paragraph("Investment is the only money spent that this study prices, so there is no return to show.")
    if returns and returns.differences:
        yield Paragraph(
            f"The two cases also differ in their {listing(list(returns.differences))}, "
            "so this is not the effect of the plan alone.",
            alert=True,
        )
    yield _breakdown(reading, returns)
    if len(own) > 1 and len(real) > 1:
        yield from _curves(reading, returns)


def return_words(reading: Reading, returns: Returns) -> str:
    first, last, saving = min(returns.curve), max(returns.curve), returns.saving_m
    against = returns.against + ", which breaks the limits," * bool(returns.baseline and not returns.baseline.feasible)
    yearly = set(real_terms(reading.case)) - {"investment", "losses"}
    end = f" by {year_name(last)}" if last > first else ", with one year of operation counted" * bool(yearly)
    if returns.payback is None:
        return f"Against {against} the plan does not pay back: it has cost {reading.amount(-saving)} more{end}."
    if abs(saving) < 5e-4:
        return f"The plan costs the same as {returns.against}{end}."
    if last == first:
        return f"Against {against} the plan saves {reading.amount(saving)}{end}."
    if returns.payback == first:
        return f"Against {against} the plan is never dearer, and saves {reading.amount(saving)}{end}."
    after = count(returns.payback - first, "year")
    return (
        f"Against {against} the plan pays back in {year_name(returns.payback)}, after {after}, "
        f"and saves {reading.amount(saving)}{end}."
    )


def _why_no_returns(reading: Reading) -> str:
    if baseline := baseline_of(reading):
        unlike = listing(list(differences(reading, baseline)))
        reason = (
            f"has other {unlike}" if unlike else "has no complete costs" if baseline.feasible else "breaks the limits"
        )
        return f"No return is shown, because the case “{reading.label(baseline)}” {reason}."
    if reading.result.need.feasible:
        return "Nothing is invested, so there is nothing to pay back."
    return "Building nothing breaks the limits, so there is no baseline to measure a return against."


def _breakdown(reading: Reading, returns: Returns | None) -> Part:
    result, real = reading.result, real_terms(reading.case)

    def row(name: str, own: float | None, other: float | None, remark: str = "", style: str = "") -> Row:
        saving = None if own is None or other is None or remark else other - own
        return Row([name, remark, money(own), money(other), money(saving)], style)

    theirs = {term: total_of(returns.baseline_years, term) for term in real} if returns else {}
    theirs |= (
        {term: value for term, value in returns.baseline.terms.items() if value is not None}
        if returns and returns.baseline
        else {}
    )
    rows = [row(capital(TERM_NAMES[term]), result.terms[term], theirs.get(term)) for term in real]
    if len(real) > 1:
        total = sum(result.terms[term] or 0 for term in real)
        rows.append(row("Total cost", total, total + returns.saving_m if returns else None, style="total"))
    rows += [
        row(capital(TERM_NAMES[term]), value, theirs.get(term), capital(_NOT_MONEY[term]))
        for term, value in result.terms.items()
        if term not in real
    ]
    header = ["<Term", "<Remark", "This plan", "Baseline", "Saving"]
    caption = f"Cost breakdown, in {reading.unit}" + " at present value" * bool(reading.case.costs.discount_rate)
    return table(
        f"{caption}.", header, rows, "The total leaves out the terms below it." * (1 < len(real) < len(result.terms))
    )


def _curves(reading: Reading, returns: Returns | None) -> Iterator[Part]:
    def known(years: Sequence[YearState]) -> dict[int, float]:
        return {year: cost for year, cost in cumulative(years).items() if cost is not None}

    main = {reading.label(reading.result) if len(reading.results) > 1 else "This plan": known(reading.result.years)}
    if returns:
        main[f"{reading.label(returns.baseline)} (baseline)" if returns.baseline else "Nothing built"] = known(
            returns.baseline_years
        )
    shown = (reading.result, returns and returns.baseline)
    others = [
        known(other.years)
        for other in reading.results
        if all(other is not one for one in shown) and not differences(reading, other)
    ]
    yield cumulative_chart(
        "Cumulative cost by year.", main, [series for series in others if series], f"Cost ({reading.unit})"
    )
    if returns:
        payback = returns.payback if returns.payback != min(returns.curve) else None
        caption = f"The investment-return curve: the cumulative cost of {returns.against} minus that of the plan."
        note = None if payback is None else (payback, f"Payback in {year_name(payback)}")
        yield return_chart(caption, returns.curve, note, f"Return ({reading.unit})")
