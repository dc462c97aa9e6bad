"""Why each project: what breaks, or what it costs, when that one is left out."""

from collections.abc import Iterator

from tnep_engine.archive.model import Project
from tnep_engine.archive.wording import TERM_NAMES, listing, number, years_of
from tnep_engine.errors import count
from tnep_engine.report.parts import Paragraph, Part, Row, table
from tnep_engine.report.reading import Reading, money
from tnep_engine.scenario.model import real_terms

_NOTICEABLE_M = 5e-4


def parts(reading: Reading) -> Iterator[Part]:
    projects = sorted(reading.result.projects, key=lambda project: -project.cost_m)
    if not projects:
        return
    needed = sum(project.breach is not None for project in projects)
    verdict = f"Of the {count(len(projects), 'project')}, {needed:,} cannot be left out without breaking a limit."
    if needed in (0, len(projects)):
        verdict = "None can be left out without breaking a limit." if needed else "No limit depends on any one of them."
    yield Paragraph(f"Each project was left out in turn, with the rest of the plan in place. {verdict}")
    rows = [_row(reading, project) for project in projects]
    note = (
        f"Cost is the investment saved by leaving the project out, in {reading.unit}"
        + " at present value" * bool(reading.case.costs.discount_rate)
        + "."
    )
    if any(_benefit_m(reading, project) is not None for project in projects):
        terms = listing([TERM_NAMES[term] for term in real_terms(reading.case)[1:]])
        note += (
            f" Benefit is the rise in the cost of {terms}, given where the same load is still served. "
            "Projects interact, so benefits do not add up."
        )
    header = ["<Project", "<Consequence", "Cost", "Benefit", "Benefit / cost"]
    yield table("What each project is for, dearest first.", header, rows, note)


def _benefit_m(reading: Reading, project: Project) -> float | None:
    changes = [project.changes_m.get(term) for term in real_terms(reading.case)[1:]]
    return sum(filter(None, changes)) if changes and None not in changes else None


def _row(reading: Reading, project: Project) -> Row:
    benefit = _benefit_m(reading, project)
    ratio = number(benefit / project.cost_m) if benefit is not None and project.cost_m > 0 else "–"
    name = "the new " * any(line.id == project.id for line in reading.case.network.lines) + project.id
    return Row(
        [
            project.id,
            f"Without {name}, {_consequence(reading, project)}.",
            money(project.cost_m),
            money(benefit),
            ratio,
        ]
    )


def _consequence(reading: Reading, project: Project) -> str:
    if project.breach:
        return reading.breach(project.breach)
    terms = (reading.case.named_terms | set(real_terms(reading.case))) - {"adequacy"}
    effects = [
        f"{TERM_NAMES[term]} "
        f"{'rise' if change > 0 else 'fall'}{'s' * (term != 'losses')} by {money(abs(change))} million"
        for term, change in project.changes_m.items()
        if term in terms and change and abs(change) > _NOTICEABLE_M
    ]
    years = reading.result.metrics.adequacy_years
    if project.adequacy_years not in (None, years):
        effects.append(f"adequacy goes from {years_of(years)} to {years_of(project.adequacy_years)} years")
    elif project.changes_m.get("adequacy"):
        effects.append(
            "the network is secure for fewer years"
            if (project.changes_m["adequacy"] or 0) > 0
            else "the network is secure for longer"
        )
    return f"the limits still hold, {'but ' + listing(effects) if effects else 'and no priced figure changes'}"
