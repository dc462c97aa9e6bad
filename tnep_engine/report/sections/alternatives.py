"""Alternatives: the cases side by side, and each front with its choice."""

from collections.abc import Iterator

from tnep_engine.archive.model import CaseResult
from tnep_engine.archive.wording import TERM_NAMES, circuits_words, listing, number, objective_name, percent, years_of
from tnep_engine.errors import count
from tnep_engine.report.charts.comparison import cost_bars, front_chart
from tnep_engine.report.parts import Bullets, Paragraph, Part, Row, Subheading, table
from tnep_engine.report.reading import Reading, capital, money
from tnep_engine.report.returns import differences
from tnep_engine.scenario.model import TERMS, real_terms

_MOST_CASES, _MOST_BARS, _MOST_LISTED, _MOST_FRONTS = 60, 16, 10, 3


def parts(reading: Reading) -> Iterator[Part]:
    if len(reading.results) > 1:
        yield from _cases(reading)
    fronts = sorted(
        (result for result in reading.results if result.front), key=lambda result: result is not reading.result
    )
    for result in fronts[:_MOST_FRONTS]:
        yield Subheading(f"Trade-offs: {reading.label(result)}" if len(reading.results) > 1 else "Trade-offs")
        yield from _front(reading, result)


def _style(reading: Reading, result: CaseResult) -> str:
    return "chosen" if result is reading.result else "" if result.feasible else "failed"


def _cases(reading: Reading) -> Iterator[Part]:
    results = reading.results
    searched, failed = sum(r.search is not None for r in results), [r for r in results if not r.feasible]
    origin = listing(
        [f"{searched} searched"] * bool(searched)
        + [f"{len(results) - searched} with a given plan"] * (searched < len(results))
    )
    words = [
        f"The study has {len(results)} cases: {origin}."
        if 0 < searched < len(results)
        else f"The study has {len(results)} cases."
    ]
    words.append(
        f"In {len(failed)} of them, the plan breaks a limit."
        if failed
        else "Every one has a plan that meets its limits."
    )
    if unlike := list(dict.fromkeys(name for result in results for name in differences(reading, result))):
        words.append(f"They differ in their {listing(unlike)} too, so their costs do not compare plans alone.")
    yield Paragraph(" ".join(words))
    header = [
        "<Case",
        "<Status",
        "Circuits",
        f"Investment ({reading.unit})",
        "Highest loading",
        "Losses (MW)",
        "Adequacy (years)",
    ]
    yield table(
        "The cases side by side. The marked one is the subject of this report.",
        header,
        [_overview(reading, r) for r in results],
        most=_MOST_CASES,
    )
    if failed:
        yield Bullets([f"{reading.label(r)}: {reading.breach(r.breaches[0], r)}." for r in failed[:6]])
    if len(results) <= _MOST_LISTED and any(result.plan.lines for result in results):
        rows = [
            Row([reading.label(r), circuits_words(r.plan, 16), reading.file("plan", r)], _style(reading, r))
            for r in results
        ]
        yield table("What each case builds.", ["<Case", "<New circuits", "<In the archive"], rows)
    real = [term for term in TERMS if any(term in real_terms(reading.case_of(result)) for result in results)]
    if len(real) > 1 or any(term != "adequacy" for result in results for term in list(result.terms)[1:]):
        yield _costs(reading, real)
    if len(real) > 1 and len(results) <= _MOST_BARS:
        bars = {
            capital(TERM_NAMES[t]): [(r.terms.get(t) or 0) * (t in real_terms(reading.case_of(r))) for r in results]
            for t in real
        }
        names = [reading.label(result) + " (infeasible)" * (not result.feasible) for result in results]
        yield cost_bars(
            "Total cost by case.",
            names,
            {term: values for term, values in bars.items() if any(values)} or bars,
            f"Cost ({reading.unit})",
        )


def _overview(reading: Reading, result: CaseResult) -> Row:
    metrics, label = result.metrics, reading.label(result)
    status = {"optimal": "Proven best", "feasible": "Feasible", "infeasible": "Infeasible"}[
        result.status
    ] + ", given" * (result.search is None)
    loading = percent(metrics.max_loading, None if result.feasible else reading.case_of(result).constraints.max_loading)
    figures = [
        str(result.plan.circuits),
        money(result.plan.cost_m),
        loading,
        number(metrics.losses_mw or None),
        years_of(metrics.adequacy_years),
    ]
    return Row([label, status, *figures], _style(reading, result))


def _costs(reading: Reading, real: list[str]) -> Part:
    others = [
        term
        for term in TERMS
        if term not in real and any(term in reading.case_of(r).named_terms or term == "losses" for r in reading.results)
    ]
    split, rows = any(result.plan.var_sources for result in reading.results), []
    for result in reading.results:
        var_m = sum(row.cost_m or 0 for row in result.plan.var_sources)
        parts_m = [money(result.plan.cost_m - var_m), money(var_m)] if split else ["", ""]
        own = [result.terms[term] for term in real_terms(reading.case_of(result))]
        total = money(None if None in own else sum(filter(None, own))) if len(real) > 1 else ""
        figures = [
            *(money(result.terms.get(term)) for term in real),
            total,
            *(money(result.terms.get(term)) for term in others),
        ]
        rows.append(Row([reading.label(result), *parts_m, *figures], _style(reading, result)))
    names = [[capital(TERM_NAMES[term]) for term in terms] for terms in (real, others)]
    shown = [TERM_NAMES[term] for term in others if any(term in result.terms for result in reading.results)]
    note = f"The total leaves out {listing(shown)}, as the cost breakdown explains." * bool(shown and len(real) > 1)
    note += " Lines and VAr are undiscounted." * bool(split and reading.case.costs.discount_rate)
    caption = f"Costs by case, in {reading.unit}" + " at present value" * bool(reading.case.costs.discount_rate)
    return table(f"{caption}.", ["<Case", "Lines", "VAr", *names[0], "Total", *names[1]], rows, note, _MOST_CASES)


def _front(reading: Reading, result: CaseResult) -> Iterator[Part]:
    case, front = reading.case_of(result), result.front
    names = [objective_name(objective) for objective in case.objectives]
    weights = getattr(case.algorithm, "weights", None)
    weighting = f"weights of {listing([f'{weight:g}' for weight in weights])}" if weights else "equal weights"
    chosen = next((point for point in front if point.plan == result.plan), front[0])
    if len(front) == 1:
        yield Paragraph(
            f"There is no trade-off: one plan is at least as good as every other found in {listing(names)}."
        )
        return
    yield Paragraph(
        f"The search found {count(len(front), 'plan')} that no other beats in {listing(names)} at once. "
        "Each objective scores "
        "from 0 at the front's worst to 1 at its best, and the plan with the highest membership is chosen, "
        f"with {weighting}."
    )
    axes = [f"{capital(name)} ({reading.unit})" for name in names]
    yield front_chart(
        "The Pareto front and the chosen plan.", axes, [point.objectives for point in front], chosen.objectives
    )
    ranked = sorted(front, key=lambda point: (point is not chosen, -point.membership))
    roles = {
        id(point): "Chosen" if point is chosen else f"Rank {rank}"
        for rank, point in enumerate(ranked[: 5 if result is reading.result else 1], 1)
    }
    for index, name in enumerate(names):
        roles.setdefault(
            id(min(front, key=lambda point: (point.objectives[index], -point.membership))), f"Least {name}"
        )
    rows = [
        Row(
            [
                roles[id(point)],
                str(point.plan.circuits),
                *map(money, point.objectives),
                f"{point.membership:.{4 + 2 * (len(front) > 30) + (len(front) > 300)}f}",
            ],
            "chosen" * (point is chosen),
        )
        for point in ranked
        if id(point) in roles
    ]
    header = ["<Plan", "Circuits", *map(capital, names), "Membership"]
    yield table(
        f"Memberships of the leading plans and of the front's ends, with objectives in {reading.unit}.",
        header,
        rows,
        f"The whole front is in {reading.file('front', result)}.",
    )
