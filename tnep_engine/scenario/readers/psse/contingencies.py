"""A PSS/E `.con` file as the rows of `constraints.contingencies`."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from tnep_engine.errors import Finding, Place, count, some
from tnep_engine.scenario.located import Seq
from tnep_engine.scenario.rows import Bus, Generator, Line, Link

# A word is quoted, or ends at a blank, a comma or a slash. A slash outside quotes starts a comment.
_WORD = re.compile(r"""[\s,]*(?:'(.*?)'(?=[\s,/]|$)|"(.*?)"(?=[\s,/]|$)|([^\s,/]+))""")
_OPEN, _ID = "(?:OPEN|TRIP|DISCONNECT)", r"([^ ]+)"
_ENDS = rf"(?:BUS )?{_ID} TO (?:BUS )?{_ID}(?: TO (?:BUS )?{_ID})?(?: (?:CIRCUIT|CKT) {_ID})?"
_BRANCH = re.compile(rf"{_OPEN} (?:BRANCH|LINE) FROM {_ENDS}", re.IGNORECASE)
_WINDING = re.compile(rf"{_OPEN} THREEWINDING AT {_ENDS}", re.IGNORECASE)
_BUS = re.compile(rf"{_OPEN} BUS {_ID}", re.IGNORECASE)
_MACHINE = re.compile(rf"(?:REMOVE|TRIP) (?:MACHINE|UNIT) {_ID} (?:FROM|AT) BUS {_ID}", re.IGNORECASE)
_DC_LINE = re.compile(rf"BLOCK (?:TWOTERMDC|VSCDC|DCLINE) {_ID}", re.IGNORECASE)
_SINGLE = re.compile(rf"SINGLE (BRANCH|LINE|MACHINE|UNIT) IN (SUBSYSTEM|SYSTEM|AREA|ZONE|KV) {_ID}", re.IGNORECASE)
_WITHIN = "A contingency may OPEN a BRANCH, REMOVE a MACHINE, DISCONNECT a BUS or BLOCK a TWOTERMDC line, by number."
_BETWEEN = "Outside a CONTINGENCY, tnep reads SINGLE BRANCH or SINGLE MACHINE, IN a SUBSYSTEM, AREA, ZONE or KV."


class Known(NamedTuple):
    """The network that the file speaks of."""

    buses: Sequence[Bus]
    lines: Sequence[Line]
    generators: Sequence[Generator]
    links: Sequence[Link]
    in_psse: Collection[str] | None  # the ids that a PSS/E case has, in service or not


class _Target(NamedTuple):
    """What one statement takes out."""

    column: str
    name: str | None  # its id, if it is in service
    psse_id: str
    words: str


def read_contingencies(text: str, name: str, known: Known, errors: list[Finding], warnings: list[Finding]) -> Seq:
    reader = _Reader(known, errors, warnings)
    reader.read(list(_statements(text, name)), Place(name, text.rstrip().count("\n") + 1))
    return reader.rows


def _statements(text: str, name: str) -> Iterator[tuple[list[str], Place]]:
    for number, line in enumerate(text.split("\n"), 1):
        words, at = [], 0
        while word := _WORD.match(line, at):
            words.append(" ".join(word[word.lastindex or 0].split()))
            at = word.end()
        if words and words[0].upper() != "COM" and not words[0].startswith("@!"):
            yield words, Place(name, number)


class _Reader:
    def __init__(self, known: Known, errors: list[Finding], warnings: list[Finding]) -> None:
        self.known, self.errors, self.warnings, self.rows = known, errors, warnings, Seq()
        self.buses, self.times_named = {bus.id: bus for bus in known.buses}, Counter[str]()
        self.circuits, self.machines = defaultdict[frozenset[str], list[str]](list), defaultdict[str, list[str]](list)
        for line in known.lines:
            self.circuits[frozenset((line.from_bus, line.to_bus))] += [str(line.id)] * line.circuits
        for unit in known.generators:
            self.machines[unit.bus].append(str(unit.id))
        self.in_psse = {_unordered(name) for name in known.in_psse or ()}
        self.stars = {_unordered(name): name for name in self.buses if "#" in name and self.in_psse}
        self.passed_over: list[Place] = []

    def read(self, statements: list[tuple[list[str], Place]], end: Place) -> None:
        opened: tuple[str, Place] | None = None
        lost, is_closed = dict[tuple[str, str], _Target](), False  # a statement that is repeated counts once
        for words, place in statements:
            first, text = words[0].upper(), " ".join(word.replace(" ", "_") or "1" for word in words)
            is_closed = first == "END" and not opened
            if first == "CONTINGENCY":
                if opened:
                    self.errors.append(Finding(place, f"the contingency {opened[0]} above has no END. Add one."))
                opened, lost = (" ".join(words[1:]) or f"line {place.line}", place), {}
            elif text.upper() == "END":
                if opened and lost:
                    self.add(*opened, [(target.column, target.name) for target in lost.values()])
                opened = None
            elif opened:
                if target := self.in_service(text, place):
                    lost[target.column, target.psse_id] = target
            elif single := _SINGLE.fullmatch(text):
                self.add_singles(single[1].upper(), single[2].upper(), single[3], place)
            else:
                self.not_read(text, place, _BETWEEN)
        self.finish(opened is not None, is_closed, end)

    def finish(self, is_cut_off: bool, is_closed: bool, end: Place) -> None:
        if is_cut_off:
            self.errors.append(Finding(end, "the file ends within a contingency. If it was cut off, get it again."))
        elif not is_closed:
            message = "the file has no END of its own after its last contingency, so it may have been cut off."
            self.errors.append(Finding(end, f"{message} If nothing is missing, add a last line with END."))
        elif not self.rows:
            self.warnings.append(Finding(end, "this file takes nothing out that is in service."))
        if places := self.passed_over:
            message = f"in {count(len(places), 'statement')} (line {some(place.line for place in places)})"
            self.warnings.append(Finding(places[0], f"{message}, what is named is out of service already."))

    def add(self, name: str, place: Place, lost: list[tuple[str, str | None]]) -> None:
        """Real lists repeat names, so those are numbered."""
        self.times_named[name] += 1
        times, columns = self.times_named[name], defaultdict(list)
        for column, own in lost:
            columns[column].append(own)
        self.rows.put({"id": f"{name} ({times})" if times > 1 else name, **columns}, place)

    def not_read(self, text: str, place: Place, way_out: str) -> None:
        message = f'"{text[:60]}" is not a statement that tnep reads. {way_out} Reword it, or put COM before it.'
        self.errors.append(Finding(place, message, cause=f"not read: {text.split()[0].upper()}"))

    def in_service(self, text: str, place: Place) -> _Target | None:
        if (target := self.target(text)) is None:
            self.not_read(text, place, _WITHIN)
        elif target.name:
            return target
        elif _unordered(target.psse_id) in self.in_psse:
            self.passed_over.append(place)
        else:
            message = f"the network has no {target.words}. Mend this line, or use the list that belongs to the case."
            self.errors.append(Finding(place, message, cause="not in the network"))
        return None

    def target(self, text: str) -> _Target | None:
        if found := _BRANCH.fullmatch(text) or _WINDING.fullmatch(text):
            ends = [_number(bus) for bus in found.groups()[:3] if bus]
            return self.branch(ends, _label(found[4] or "1"), is_one_winding=found.re is _WINDING)
        if found := _MACHINE.fullmatch(text):
            bus, label = _number(found[2]), _label(found[1])
            name = self.by_label(self.machines[bus], label)
            return _Target("generators", name, f"{bus}#{label}", f"machine {label} at bus {bus}")
        if found := _BUS.fullmatch(text):
            bus = _number(found[1])
            return _Target("buses", bus if bus in self.buses else None, bus, f"bus {bus}")
        if found := _DC_LINE.fullmatch(text):
            name = next((link.id for link in self.known.links if str(link.id).upper() == found[1].upper()), None)
            return _Target("links", name, found[1].upper(), f"DC line {found[1]}")
        return None

    def branch(self, ends: list[str], label: str, is_one_winding: bool) -> _Target:
        """All three windings of a transformer go with their star point."""
        psse_id, words = f"{'-'.join(ends)}#{label}", f"circuit {label} between buses {' and '.join(ends)}"
        if len(ends) == 2:
            return _Target("lines", self.by_label(self.circuits[frozenset(ends)], label), _unordered(psse_id), words)
        star = self.stars.get(_unordered(psse_id))
        if star and is_one_winding:
            return _Target("lines", next(iter(self.circuits[frozenset((ends[0], star))]), None), psse_id, words)
        return _Target("buses", star, _unordered(psse_id), words)

    def by_label(self, names: list[str], label: str) -> str | None:
        """By its id in a PSS/E case. In any other network, circuits and machines count from 1 in their order."""
        if self.known.in_psse is not None:
            return next((name for name in names if name.upper().split("#")[1:2] == [label]), None)
        return names[int(label) - 1] if re.fullmatch("[0-9]{1,4}", label) and 0 < int(label) <= len(names) else None

    def add_singles(self, what: str, where: str, which: str, place: Place) -> None:
        if where in ("SUBSYSTEM", "SYSTEM"):
            message = f"the subsystem {which} is defined in a .sub file, so the whole network is taken for it."
            self.warnings.append(Finding(place, f"{message} To narrow it, write IN AREA and a number."))
        inside = {name for name, bus in self.buses.items() if _is_in(bus, where, which)} - set(self.stars.values())
        if not inside:
            self.errors.append(Finding(place, f"no bus is in {where.lower()} {which}. Mend this line."))
        if what in ("MACHINE", "UNIT"):
            for unit in (unit for unit in self.known.generators if unit.bus in inside):
                self.add(f"generator {unit.id}", place, [("generators", unit.id)])
            return
        for line in self.known.lines:
            if line.circuits and line.from_bus in inside and line.to_bus in inside:
                self.add(str(line.id), place, [("lines", line.id)])
        for star in self.stars.values():
            if inside.issuperset(star.partition("#")[0].split("-")):
                self.add(star, place, [("buses", star)])


def _is_in(bus: Bus, where: str, which: str) -> bool:
    if where == "KV":
        return _number(which) in (f"{kv:g}" for kv in bus.voltages_kv or ())
    return where not in ("AREA", "ZONE") or getattr(bus, where.lower()) == _number(which)


def _number(word: str) -> str:
    """Without leading zeros or idle decimals."""
    return f"{float(word):.10g}" if re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", word) else word


def _label(word: str) -> str:
    return word.replace("_", "").upper() or "1"


def _unordered(name: str) -> str:
    """The id of a branch, whichever end stands first."""
    ends, _, circuit = name.upper().partition("#")
    return f"{'-'.join(sorted(ends.split('-')))}#{circuit}"
