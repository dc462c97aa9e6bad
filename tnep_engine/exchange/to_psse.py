"""The expanded network as a PSS/E RAW file of version 33. It is written from the tables of its MATPOWER case."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from tnep_engine.errors import Place, refusal
from tnep_engine.exchange.to_matpower import Expanded

_MOST_BUS, _NAME_LENGTH, _TITLE_LENGTH = 999_997, 12, 60
_DIGITS = "123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_IDS = [*_DIGITS, *(first + second for first in _DIGITS for second in f"0{_DIGITS}")]
_DC_KV = 500.0  # any voltage would do: the resistance is chosen to give the link's losses
_LATER_SECTIONS = ["VSC DC LINE", "IMPEDANCE CORRECTION", "MULTI-TERMINAL DC", "MULTI-SECTION LINE", "ZONE"]
_LATER_SECTIONS += ["INTER-AREA TRANSFER", "OWNER", "FACTS DEVICE", "SWITCHED SHUNT", "GNE", "INDUCTION MACHINE"]

Fields = Sequence[float | str]


def raw_file(network: Expanded, base_mva: float, titles: tuple[str, str]) -> bytes:
    case = _Case(network, base_mva)
    lines, transformers = case.branches()
    sections = {
        "BUS": case.buses(),
        "LOAD": case.loads(),
        "FIXED SHUNT": case.shunts(),
        "GENERATOR": case.generators(),
        "BRANCH": lines,
        "TRANSFORMER": transformers,
        "AREA": (),
        "TWO-TERMINAL DC": case.links(),
    } | dict.fromkeys(_LATER_SECTIONS, ())
    text = [_record([0, base_mva, 33, 0, 1, 60]), *(" ".join(title.split())[:_TITLE_LENGTH] for title in titles)]
    for name, following in zip(sections, [*list(sections)[1:], None], strict=True):
        text += map(_record, sections[name])
        text.append(f"0 / END OF {name} DATA" + (f", BEGIN {following} DATA" if following else ""))
    return "\r\n".join([*text, "Q", ""]).encode("cp1252", "replace")


def what_raw_lacks(network: Expanded) -> Iterator[str]:
    if "gencost" in network.tables:
        yield "A RAW file has no costs, so the offers are left out."
    if any(min(-row[11], row[12]) < 360 for row in network.tables["branch"]):
        yield "A RAW file has no limits on angles, so those are left out."
    if "dcline" in network.tables:
        yield "Each link is a two-terminal DC line with its transfer and losses. Its converter data are placeholders."


class _Case:
    def __init__(self, network: Expanded, base_mva: float) -> None:
        self.tables, self.names, self.base_mva = network.tables, network.texts["bus_name"], base_mva
        self.base_kv = {row[0]: row[9] for row in self.tables["bus"]}
        self.shunt_mva = {row[0]: complex(row[4], row[5]) for row in self.tables["bus"]}
        self._used = Counter[object]()
        if max(self.base_kv) > _MOST_BUS:
            raise refusal(Place("--to"), f"PSS/E has no bus numbers above {_MOST_BUS:,}. Export to .m, or renumber.")

    def buses(self) -> Iterator[Fields]:
        for row, name in zip(self.tables["bus"], self.names, strict=True):
            number, kind, _, _, _, _, area, size_pu, angle_deg, base_kv, zone, most_pu, least_pu = row
            yield [number, name, base_kv, kind, area, zone, 1, size_pu, angle_deg, *[most_pu, least_pu] * 2]

    def loads(self) -> Iterator[Fields]:
        for number, _, load_mw, load_mvar, _, _, area, _, _, _, zone, *_ in self.tables["bus"]:
            if load_mw or load_mvar:
                yield [number, "1", 1, area, zone, load_mw, load_mvar, 0, 0, 0, 0, 1, 1, 0]

    def shunts(self) -> Iterator[Fields]:
        return ([bus, "1", 1, mva.real, mva.imag] for bus, mva in self.shunt_mva.items() if mva)

    def generators(self) -> Iterator[Fields]:
        for bus, p_mw, q_mvar, q_max, q_min, voltage_pu, _, _, p_max, p_min, *_ in self.tables["gen"]:
            machine = [p_mw, q_mvar, q_max, q_min, voltage_pu, 0, self.base_mva, 0, 1, 0, 0, 1, 1, 100, p_max, p_min]
            yield [bus, self._next_id(bus), *machine, 1, 1]

    def branches(self) -> tuple[list[Fields], list[Fields]]:
        """A transformer has no charging, so that goes to the shunts of its buses."""
        lines, transformers = list[Fields](), list[Fields]()
        for start, end, r_pu, x_pu, b_pu, *ratings, tap, shift_deg, _, _, _ in self.tables["branch"]:
            circuit = self._next_id(frozenset((start, end)))
            if not (tap or shift_deg) and self.base_kv[start] == self.base_kv[end]:
                lines.append([start, end, circuit, r_pu, x_pu, b_pu, *ratings, 0, 0, 0, 0, 1, 1, 0, 1, 1])
                continue
            transformers += [
                [start, end, 0, circuit, 1, 1, 1, 0, 0, 2, "", 1, 1, 1],
                [r_pu, x_pu, self.base_mva],
                [tap or 1, 0, shift_deg, *ratings, 0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0, 0],
                [1, 0],
            ]
            self.shunt_mva[start] += 0.5j * b_pu * self.base_mva / (tap or 1) ** 2
            self.shunt_mva[end] += 0.5j * b_pu * self.base_mva
        return lines, transformers

    def links(self) -> Iterator[Fields]:
        """By power at the rectifier, whose voltage is held. One that runs backwards is turned round."""
        for number, (start, end, _, sent_mw, received_mw, *_) in enumerate(self.tables.get("dcline", ()), 1):
            if sent_mw < 0:
                start, end, sent_mw, received_mw = end, start, -received_mw, -sent_mw
            ohms = (sent_mw - received_mw) * (_DC_KV / sent_mw) ** 2 if sent_mw else 0
            yield [f"LINK {number}", 1 if sent_mw else 0, ohms, sent_mw, _DC_KV, 0, ohms, 0, "R", 0, 20, 1]
            for bus in (start, end):
                base_kv = self.base_kv[bus] or 1
                ratio = 1.1 * _DC_KV / (3 * math.sqrt(2) / math.pi * base_kv)
                yield [bus, 1, 30, 5, 0, 0, base_kv, ratio, 1, 1.5, 0.51, 0.00625, 0, 0, 0, "1", 0]

    def _next_id(self, place: object) -> str:
        self._used[place] += 1
        return _IDS[self._used[place] - 1]


def _record(fields: Fields) -> str:
    return ", ".join(_quoted(field) if isinstance(field, str) else f"{field + 0.0:.12g}" for field in fields)


def _quoted(text: str) -> str:
    return "'" + " ".join(text.replace("'", "`").split())[:_NAME_LENGTH] + "'"
