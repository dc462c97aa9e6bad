"""Method: assumptions, the search, what was not studied, and how to check the result."""

from collections.abc import Iterator

from tnep_engine.archive.wording import exact_percent, listing, number, objective_name, proof_words, year_name
from tnep_engine.errors import count
from tnep_engine.report.charts.over_time import convergence_chart
from tnep_engine.report.parts import Bullets, Paragraph, Part, Row, Subheading, Table
from tnep_engine.report.reading import Reading, capital
from tnep_engine.scenario.model import Case

_MODELS = {
    "dc_flow": "DC power flow. Generators follow their schedule, scaled with the load.",
    "dc_opf": (
        "DC optimal power flow. Generators are redispatched at least cost, "
        "and equal offers share in proportion to size."
    ),
    "ac_opf": "AC optimal power flow, with voltage, reactive power and MVA limits. Its solution is a local optimum.",
}
_ALGORITHMS = {
    "ga": "A genetic algorithm with repair and local search",
    "dcga": "The decimal-coded genetic algorithm of the literature",
    "nsga2": "The NSGA-II algorithm",
    "milp": "A mixed-integer linear program, started from a genetic algorithm,",
}
_STOPS = {
    "no_gain": "It stopped when further generations brought no gain.",
    "generations": "It stopped at its limit of generations.",
    "effort": "It stopped at its limit of effort, so a longer search may do better.",
    "time_limit": "It stopped at the time limit, so another run may give another result.",
    "node_limit": "The proof stopped at its limit of nodes.",
    "solver_failure": "The exact solver gave no usable answer.",
}


def parts(reading: Reading) -> Iterator[Part]:
    rows = [Row(pair) for pair in _assumptions(reading)]
    yield Table(
        "Assumptions" + f" of the case “{reading.label(reading.result)}”" * (len(reading.results) > 1) + ".",
        [],
        [True, True],
        rows,
    )
    if notes := reading.heading.report.notes:
        yield Subheading("Sources and estimates")
        yield Bullets(notes)
    if reading.doubts:
        yield Subheading("Warnings about the inputs")
        yield Bullets(reading.doubts)
    yield Subheading("The search")
    yield from _search(reading)
    yield Subheading("Not studied")
    yield Paragraph(f"This study does not cover {listing(list(_not_studied(reading.case)))}.")
    yield Paragraph(
        f"The inputs have the digest {reading.archive.results.digest[:16]}. "
        "“tnep verify” recomputes every figure from the archive."
    )


def _assumptions(reading: Reading) -> Iterator[tuple[str, str]]:
    case = reading.case
    network, growth, costs = case.network, case.growth, case.costs
    sizes = [
        count(len(network.buses), "bus", "buses"),
        count(len(network.generators), "generator"),
        count(len(network.lines), "line"),
    ]
    yield "Network", f"{listing([*sizes, count(len(network.candidates), 'candidate')])}."
    yield "Model", _MODELS[case.evaluator]
    yield "Objective" + "s" * (len(case.objectives) > 1), f"{capital('; '.join(map(objective_name, case.objectives)))}."
    yield "Limits", " ".join(_limits(reading))
    if reading.dated or reading.grows:
        own = sum(bus.load_rate is not None for bus in network.buses)
        rates = (
            f"{exact_percent(growth.load_rate)} a year"
            + f", with other rates at {count(own, 'bus', 'buses')}," * bool(own)
        )
        stages = (
            " Lines are built, and limits checked, in "
            f"{'years ' * (reading.horizon < 1000)}{listing(list(map(str, growth.stage_years)))}."
        )
        yield (
            "Growth",
            f"{rates} from {year_name(growth.base_year)}. The horizon is {year_name(growth.horizon)}."
            + stages * bool(growth.stages),
        )
    if growth.conditions:
        conditions = [
            f"{c.name} ({number(c.hours, 0)} h at {exact_percent(c.load_scale)} of peak load)"
            for c in growth.conditions[:10]
        ]
        yield "Conditions", f"{listing(conditions + ['others'] * (len(growth.conditions) > 10))}."
    present = year_name(costs.present_value_year or 0)
    discounting = (
        f"Discounted at {exact_percent(costs.discount_rate)} a year to {present}"
        if costs.discount_rate
        else "Not discounted"
    )
    yield (
        "Money",
        f"{discounting}. Tables show millions of {reading.heading.currency}, so 1.500 is one and a half million.",
    )
    yield from _prices(case, reading.heading.currency)


def _limits(reading: Reading) -> Iterator[str]:
    limits = reading.case.constraints
    yield f"Loading up to {exact_percent(limits.max_loading)} of each circuit's rating."
    if limits.n_minus_1:
        scope = f"any of {count(len(limits.outages), 'named circuit')}" if limits.outages else "any one circuit"
        scope += " that is not radial" * limits.exempt_radial
        yield f"After the loss of {scope}, up to its emergency rating, else {exact_percent(limits.emergency_loading)}."
    if limits.rating_basis == "current" and (reading.case.evaluator == "ac_opf" or reading.case.ac_check):
        yield "In AC, a rating limits the current."
    if reading.case.growth.check_every_year:
        yield "They hold in every year from the first stage to the horizon."
    if limits.budget_m is not None:
        yield f"A budget of {limits.budget_m:,g} {reading.unit}."


def _prices(case: Case, currency: str) -> Iterator[tuple[str, str]]:
    costs, priced = case.costs, case.priced_terms
    if (losses := costs.losses) and losses.per_kw is not None:
        yield "Losses", f"{losses.per_kw:,g} {currency} per kW of peak losses at the horizon, once."
    elif losses:
        hours = (
            "over the conditions' hours" if case.growth.conditions else f"with a loss factor of {losses.loss_factor:g}"
        )
        years = "until the plan's first overload, which favours plans that fail early"
        if isinstance(losses.years, int):
            years = f"for {count(losses.years, 'year')} after the horizon"
        yield "Losses", f"{losses.price_per_mwh:,g} {currency} per MWh, {hours}, {years}."
    if {"production", "curtailment"}.intersection(priced):
        yield "Operation", f"The last stage's operating costs count for {count(costs.operating_years or 1, 'year')}."
    if "curtailment" in priced and costs.curtailment_per_mwh is not None:
        choice = (
            "Shedding is a priced choice."
            if "curtailment" in case.named_terms
            else "The intact network must serve all load."
        )
        yield "Shed load", f"{costs.curtailment_per_mwh:,g} {currency} per MWh. {choice}"
    if costs.adequacy:
        yield (
            "Adequacy",
            f"A year of {'N-1 security' if costs.adequacy.secure else 'adequacy'} is worth "
            f"{costs.adequacy.worth_m_per_year:,g} million.",
        )
    if (sources := costs.var_sources) and case.evaluator == "ac_opf":
        yield (
            "VAr sources",
            f"{sources.fixed_m:g} million each plus {sources.per_mvar_m:g} million per MVAr, "
            f"up to {sources.max_mvar:,g} MVAr.",
        )


def _search(reading: Reading) -> Iterator[Part]:
    result, search = reading.result, reading.result.search
    if search is None or search.stopped == "shortfall":
        yield Paragraph(
            proof_words(result)
            if search is None
            else "No search was run, because no line can make up for missing generation."
        )
        return
    words = [
        f"{_ALGORITHMS.get(search.algorithm, search.algorithm)} evaluated "
        f"{count(search.evaluations, 'plan')}, from seed {search.seed}."
    ]
    words += [_STOPS.get(search.stopped, ""), proof_words(result)]
    if reading.case.evaluator == "ac_opf":
        failures = search.unconverged_solves
        words.append(
            f"{count(failures, 'AC solve')} did not converge, and counted as violations."
            if failures
            else "Every AC solve converged."
        )
    yield Paragraph(" ".join(filter(None, words)))
    progress = {step.evaluations: step.value for step in search.history if step.value is not None}
    if progress and (result.plan.lines or len(progress) > 1):
        y = "Hypervolume (share)" if result.front else "Objective (million)"
        caption = (
            "Convergence: the share of the objective space that the front covers."
            if result.front
            else "Convergence of the best feasible plan."
        )
        yield convergence_chart(caption, progress, search.evaluations, result.bound, y)


def _not_studied(case: Case) -> Iterator[str]:
    if case.evaluator != "ac_opf":
        yield "voltages after an outage" if case.ac_check else "voltages and reactive power"
    yield (
        "the loss of a generator, a link or several circuits at once"
        if case.constraints.n_minus_1
        else "N-1 security as a limit"
    )
    if not case.growth.conditions:
        yield "conditions other than the peak"
    yield from ("stability", "fault levels", "permits", "any route that is not among the candidates")
