"""What is on offer: upgrades, storage, links and generators, and the rules that tie rows together."""

from collections import defaultdict
from collections.abc import Iterator

from tnep_engine.errors import did_you_mean, some
from tnep_engine.scenario.checks import CANDIDATES, LINE_TYPES, LINES, PROFILES, STORAGE, UPGRADES, YEARS, Fault
from tnep_engine.scenario.checks.network_rules import SMALLEST_REACTANCE_PU
from tnep_engine.scenario.located import KeyPath
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.network import KINDS, Item, Network
from tnep_engine.scenario.rows import Generator, Line, Link, OnOffer, Upgrade
from tnep_engine.scenario.unlimited import far_mw

_EVALUATOR = (("evaluator",),)
_UNITS_NOT_MILLIONS = 20_000


def path_of(item: Item) -> KeyPath:
    return "network", item.table, item.place


def exclusions(item: Item) -> Iterator[str]:
    """At most one row is built of all that share any of these. They are worded to follow "share"."""
    if item.row.group:
        yield f'the group "{item.row.group}"'
    if isinstance(item.row, Upgrade):
        yield f"the line {item.row.line}"


def on_network(network: Network) -> Iterator[Fault]:
    items = network.on_offer()
    yield from _upgrades(network)
    yield from _names(items)
    yield from _sizes_and_costs(network, items)
    yield from _rivals(items)


def on_case(case: Case) -> Iterator[Fault]:
    yield from _too_late(case)
    yield from _without_meaning(case)


def _upgrades(network: Network) -> Iterator[Fault]:
    lines, types = {str(line.id): line for line in network.lines}, [kind.id for kind in network.line_types]
    raising = {name for interface in network.interfaces for name, _ in interface.raised_by}
    for index, upgrade in enumerate(network.upgrades):
        path = (*UPGRADES, index)
        if (line := lines.get(upgrade.line)) is None:
            way_out = did_you_mean(upgrade.line, lines) or " Use the id of a row of network.lines."
            yield Fault(path, f'line: there is no line "{upgrade.line}".{way_out}', (LINES,), cause="no such line")
        elif upgrade.type and upgrade.type not in types:
            way_out = did_you_mean(upgrade.type, types) or " Add it to network.line_types."
            yield Fault(path, f'there is no line type "{upgrade.type}".{way_out}', (LINE_TYPES,))
        elif upgrade.type and line.length_km is None:
            yield Fault(path, f"a line type needs a length, and {line.id} has none. Give the line its length_km.")
        elif upgrade.x_pu is not None and abs(upgrade.x_pu) < SMALLEST_REACTANCE_PU:
            yield Fault(path, f"{upgrade.id} leaves no reactance, so the flow is undefined. Give a small x_pu.")
        elif _as_built(upgrade.applied_to(line), network) == _as_built(line, network) and upgrade.id not in raising:
            way_out = "Give a new rating_mva, rating_profile, x_pu, type, circuits or shift_range_deg."
            yield Fault(path, f"{upgrade.id} changes nothing on {line.id}. {way_out}", (), True, cause="no change")


def _as_built(line: Line, network: Network) -> Line:
    """With the rating of its type written out."""
    of_type = next((kind.rating_mva for kind in network.line_types if kind.id == line.type), None)
    return line.model_copy(update={"rating_mva": of_type if line.rating_mva is None else line.rating_mva})


def _names(items: list[Item]) -> Iterator[Fault]:
    """A plan names what it builds by id alone. A repeat within one table is told elsewhere."""
    first: dict[str | None, Item] = {}
    for item in items:
        if (other := first.setdefault(item.row.id, item)).table != item.table:
            message = f'the id "{item.row.id}" is on offer in network.{other.table} too. Give one of them another id.'
            yield Fault(path_of(item), message, (), True)
    for item in items:
        if (namesake := first.get(item.row.project)) and namesake.row.project != item.row.project:
            message = f'the project "{item.row.project}" has the id of a row that is no part of it. Rename one.'
            yield Fault(path_of(item), message, (), True)


def _sizes_and_costs(network: Network, items: list[Item]) -> Iterator[Fault]:
    far = far_mw(network)
    for item in items:
        row = item.row
        if row.cost_m is None and item.kind != "circuit":
            message = f"{row.id} has max_new, so it is on offer, and it has no cost_m. Add the cost of each one."
            yield Fault(path_of(item), message, (), True, ("cost_m",))
        if isinstance(row, Generator | Link) and max(row.p_max_mw or 0, -row.p_min_mw) >= far:
            yield Fault(path_of(item), f"{row.id} is on offer with no limit. Give the p_max_mw that cost_m buys.")


def _rivals(items: list[Item]) -> Iterator[Fault]:
    mandatory_projects = {item.row.project for item in items if item.row.min_new} - {None}
    in_project, mandatory = defaultdict(list), defaultdict(list)
    for item in items:
        row = item.row
        if row.project in mandatory_projects and not row.max_new:
            message = f'the project "{row.project}" must be built, but its part {row.id} has a max_new of 0. Raise it.'
            yield Fault(path_of(item), message)
        for shared in exclusions(item):
            in_project[row.project, shared].append(row.id)
            if row.min_new or row.project in mandatory_projects:
                mandatory[shared].append(row.id)
            if row.project and len(parts := in_project[row.project, shared]) > 1:
                message = f'{some(parts)} are parts of the project "{row.project}", but exclude each other:'
                yield Fault(path_of(item), f"{message} they share {shared}. Merge them, or take one out of it.")
            elif row.id in mandatory[shared][1:]:
                message = f"{some(mandatory[shared])} must be built, but {shared} allows one."
                yield Fault(path_of(item), f"{message} Lower min_new, or change the group.")


def _too_late(case: Case) -> Iterator[Fault]:
    items = case.network.on_offer()
    mandatory_projects = {item.row.project for item in items if item.row.min_new} - {None}
    for item in items:
        row, is_mandatory = item.row, item.row.min_new or item.row.project in mandatory_projects
        if is_mandatory and row.earliest_year is not None and row.earliest_year > case.growth.stage_years[-1]:
            message = f"{row.id} must be built, but not before {row.earliest_year}, which is after the last stage."
            yield Fault(path_of(item), f"{message} Lower min_new, or add a stage.", YEARS)


def _without_meaning(case: Case) -> Iterator[Fault]:
    """One error for each kind."""
    network, evaluator = case.network, case.evaluator
    if evaluator == "dc_opf":
        return
    why = "solves single moments" if case.is_ac else "follows a fixed schedule"
    if network.storage:
        message = f"storage needs a dispatch that runs through the hours, and {evaluator} {why}."
        way_out = "Use evaluator: dc_opf with growth.profiles, or give it as a generator."
        yield Fault((*STORAGE, 0), f"{message} {way_out}", _EVALUATOR)
    for path in (LINES, CANDIDATES, UPGRADES):
        for index in [index for index, row in enumerate(getattr(network, path[1])) if row.shift_range_deg][:1]:
            message = f"only dc_opf sets phase shifters, so shift_range_deg has no meaning under {evaluator}."
            yield Fault((*path, index), f"{message} Use evaluator: dc_opf, or give a fixed shift_deg.", _EVALUATOR)
    if case.redispatches:
        return
    for item in [item for item in network.on_offer() if item.kind == "generator"][:1]:
        message = f"{item.row.id} is on offer, but dc_flow follows a fixed schedule, and cannot choose what runs."
        yield Fault(path_of(item), f"{message} Use evaluator: dc_opf, or give it a from_year instead.", _EVALUATOR)
    has_reference = any(bus.reference for bus in network.buses)
    for item in network.on_offer():
        if isinstance(link := item.row, Link) and not link.p_mw:
            message = f"{link.id} is on offer with no p_mw, so under dc_flow it would carry nothing."
            yield Fault(path_of(item), f"{message} Give it a schedule, or use evaluator: dc_opf.", _EVALUATOR)
        elif isinstance(link, Link) and (link.loss_mw or link.loss_share) and not has_reference:
            message = f"{link.id} is on offer and has losses, which under dc_flow a reference bus must cover."
            yield Fault(path_of(item), f"{message} Mark one, or use evaluator: dc_opf.", _EVALUATOR)


def advice(case: Case) -> Iterator[Fault]:
    network = case.network
    for table in KINDS.values():
        rows = getattr(network, table)
        if there := [index for index, row in enumerate(rows) if row.max_new is None and _has_terms(row)]:
            message = f"{some(rows[index].id for index in there)} has no max_new, so it is there already, at no cost."
            yield Fault(("network", table, there[0]), f"{message} To put it on offer, give max_new and cost_m.")
    items, parts = network.on_offer(), defaultdict(list)
    for item in items:
        parts[item.row.project].append(item)
    only_parts = [project_parts[0] for project, project_parts in parts.items() if project and len(project_parts) == 1]
    for item in only_parts[:1]:
        yield Fault(path_of(item), f'the project "{item.row.project}" has only one part. Check its spelling.')
    for item in [item for item in items if item.kind != "circuit" and (item.row.cost_m or 0) >= _UNITS_NOT_MILLIONS][
        :1
    ]:
        yield Fault(path_of(item), f"cost_m is {item.row.cost_m:,.0f}, which looks like units, not millions.")
    yield from _lifetimes(case, items)
    for index, (upgrade, line) in enumerate(zip(network.upgrades, network.upgraded_lines(), strict=True)):
        if 0 < (line.emergency_rating_mva or 0) < (upgrade.rating_mva or 0) and case.studies_outages:
            message = f"{upgrade.id} leaves the emergency rating of {line.id} below its new rating."
            yield Fault((*UPGRADES, index), f"{message} Give it an emergency_rating_mva too.")
            break
    if network.storage and not case.growth.profiles:
        yield Fault(
            (*STORAGE, 0), "storage is idle without growth.profiles, which give the order of the hours.", (PROFILES,)
        )
    if case.ac_check and (network.storage or case.sets_shifts):
        message = "ac_check leaves storage idle and phase shifters at their shift_deg, so it may find too much wrong."
        yield Fault(("ac_check",), message)


def _has_terms(row: OnOffer) -> bool:
    return any(getattr(row, name) != field.default for name, field in OnOffer.model_fields.items())


def _lifetimes(case: Case, items: list[Item]) -> Iterator[Fault]:
    with_life = [item for item in items if item.row.life_years]
    if with_life and case.costs.operating_years is None and len(with_life) < len(items):
        message = f"{with_life[0].row.id} pays one year's annuity, and rows without life_years their whole cost."
        yield Fault(path_of(with_life[0]), f"{message} Set costs.operating_years, or give life_years to all.")
    retired = {line.id: line.until_year for line in case.network.lines}
    for item in with_life:
        row = item.row
        until = retired[row.line] if isinstance(row, Upgrade) else getattr(row, "until_year", None)
        if until is not None and until < case.growth.stage_years[-1] + (case.costs.operating_years or 1) - 1:
            message = f"{row.id} leaves service after {until}, but pays its annuity to the last year of operation."
            yield Fault(path_of(item), f"{message} Remove life_years, and it pays once.")
