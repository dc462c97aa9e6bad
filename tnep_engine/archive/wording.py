"""Results in a planner's words, for the terminal, the report and `tnep diff` alike."""

from tnep_engine.archive.model import PROOF_TOLERANCE, AcCheck, Breach, BuiltLine, BuiltPlan, CaseResult
from tnep_engine.errors import count, some
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS, Case

_NOTABLE_M = 0.05
TERM_NAMES = {
    "investment": "investment",
    "losses": "losses",
    "adequacy": "adequacy",
    "production": "production",
    "curtailment": "curtailment",
    "congestion": "congestion",
    "outage": "outage index",
    "unserved_energy": "unserved energy",
}


def number(value: float | None, decimals: int = 1) -> str:
    if value is None:
        return "–"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def megawatts(value: float | None) -> str:
    return f"{number(value, 1 if value is None or abs(value) >= 0.95 or not value else 3)} MW"


def percent(share: float | None, against: float | None = None) -> str:
    """With as many decimals as it takes to differ from `against`."""
    if share is None:
        return "–"
    shown = (d for d in range(4) if against is None or round(share * 100, d) != round(against * 100, d))
    return f"{number(share * 100, next(shown, 0))}%"


def exact_percent(share: float) -> str:
    return f"{share * 100:.6g}%".replace("-", "−")


def listing(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:]}."


def years_of(years: int | None) -> str:
    return "–" if years is None else f"{years}+" if years >= ADEQUACY_CAP_YEARS else str(years)


def has_calendar(case: Case) -> bool:
    """False for a study of one moment, whose year means nothing."""
    return case.growth.horizon != 0 or case.growth.base_year != 0


def year_name(year: int) -> str:
    return str(year) if year > 999 else f"year {year}"


def objective_name(objective: str) -> str:
    name = " + ".join(TERM_NAMES[term] for term in objective.split(" + "))
    return name.replace("+ adequacy", "− worth of adequacy")


def line_words(line: BuiltLine) -> str:
    return f"{count(line.circuits, 'circuit')}{f' of {line.type}' if line.type else ''}"


def circuits_words(plan: BuiltPlan, most: int) -> str:
    """Such as "2-6 ×4, 3-5", over all stages."""
    return some((name + f" ×{amount}" * (amount > 1) for name, amount in plan.circuits_by_id.items()), most) or "None"


def breach_words(breach: Breach, case: Case) -> str:
    """A clause such as "circuit 1-2 reaches 73% in 2017, against a limit of 50%"."""
    when = f" in {year_name(breach.year)}" if breach.year is not None and has_calendar(case) else ""
    when += f" ({breach.condition})" if breach.condition and case.growth.conditions else ""
    after = f"after the loss of {breach.outage}, " if breach.outage else ""
    value, limit = breach.value, breach.limit
    match breach.kind:
        case "overload":
            rating = " of its emergency rating" if breach.outage else ""
            against = "" if breach.outage or limit is None else f", against a limit of {exact_percent(limit)}"
            return f"{after}circuit {breach.subject} reaches {percent(value, limit)}{rating}{when}{against}"
        case "angle":
            return f"the angle across {breach.subject} is {number(value)}°{when}, against a limit of {number(limit)}°"
        case "shed":
            return f"{megawatts(value)} of load goes unserved{when}, at {breach.subject}"
        case "spill":
            return f"{megawatts(value)} of generation cannot be delivered{when}, at {breach.subject}"
        case "split":
            return (
                f"the loss of {breach.outage} splits the network, "
                f"leaving the parts {megawatts(value)} out of balance{when}"
            )
        case "outage":
            return f"{after}{megawatts(value)} must be shed{when}"
        case "budget":
            return f"the investment of {number(value, 3)} million is above the budget of {number(limit, 3)} million"
        case "unsolved":
            return f"{after}no operating point within the limits was found{when}"
        case "shortfall":
            return f"the generators are {megawatts(value)} short of the load{when}, which no line can mend"
    return str(breach.subject)


def proof_words(result: CaseResult) -> str:
    """How far the plan can be from the best, in a sentence."""
    search = result.search
    if search is None:
        return "This plan was given, and evaluated without a search."
    if not result.feasible:
        if search.proven_infeasible:
            return "It is proven that no plan meets all the limits."
        if search.stopped in ("time_limit", "solver_failure"):
            cause = "the time limit was reached" if search.stopped == "time_limit" else "the solver failed"
            return f"No feasible plan was found before {cause}. One may still exist."
        return "The search found no feasible plan. That is no proof that none exists."
    if result.status == "optimal":
        leeway_m = PROOF_TOLERANCE * abs(result.objectives[0] or 0)
        by = f" by more than {number(leeway_m + 0.005, 2)} million" if leeway_m > _NOTABLE_M else ""
        return f"The plan is proven least-cost: no other choice from the candidates does better{by}."
    if result.front:
        choice = (
            f"The plan is the weighted choice from {count(len(result.front), 'plan')} that no other plan found beats."
        )
        unsettled = " The search ended before the front had settled, so a longer one may choose another plan."
        return choice + unsettled * (search.stopped != "no_gain")
    may_be_negative = not result.terms.keys().isdisjoint({"adequacy", "production", "congestion"})
    if result.objectives == (0,) and not may_be_negative and not result.plan.lines:
        return "The plan costs nothing, so none is cheaper."
    if result.bound is None:
        reason = f", because {search.bound_note}" if search.bound_note else ""
        stopped = {"time_limit": " before the time limit", "effort": " within its limit of effort"}.get(
            search.stopped, ""
        )
        return (
            f"The plan is the best that the search found{stopped}. "
            f"There is no bound on how far it is from the best{reason}."
        )
    excess = (result.objectives[0] or 0) - result.bound
    distance = f"{number(excess, 3)} million"
    if result.gap is not None and result.bound > 0:
        distance = f"{number(-(-result.gap * 1e4 // 1) / 100, 2)}%"  # rounded up, so that "at most" stays true
    reason = f" The bound is loose, because {search.bound_note}." if search.bound_note else ""
    stopped = " The time limit was reached." * (search.stopped == "time_limit")
    return (
        f"The plan is at most {distance} above the least cost, "
        f"which is at least {number(result.bound, 3)} million.{stopped}{reason}"
    )


def ac_check_words(check: AcCheck) -> str:
    if check.missing:
        return f"The AC check was skipped, because the tables lack {listing(list(check.missing))}."
    if check.as_planned and check.as_planned.holds:
        return "In AC the plan holds as it is, with no new VAr sources."
    mended = check.with_sources
    if mended is None:
        return "In AC the plan does not hold: no operating point was found, even with VAr sources."
    if not mended.holds:
        return (
            "In AC the plan does not hold, even with VAr sources: "
            f"{megawatts(mended.shed_mw)} of load would have to be shed."
        )
    size, buses = sum(row.mvar for row in check.var_sources), len({row.bus for row in check.var_sources})
    return f"In AC the plan holds only with {number(size)} MVAr of new VAr sources, at {count(buses, 'bus', 'buses')}."
