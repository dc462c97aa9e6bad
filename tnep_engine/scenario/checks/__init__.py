"""Checks that span several keys or rows: one named function for each."""

from typing import NamedTuple

from tnep_engine.scenario.located import KeyPath

BUSES = ("network", "buses")
GENERATORS = ("network", "generators")
LINES = ("network", "lines")
LINKS = ("network", "links")
LINE_TYPES = ("network", "line_types")
CANDIDATES = ("network", "candidates")
UPGRADES = ("network", "upgrades")
STORAGE = ("network", "storage")
INTERFACES = ("network", "interfaces")
LINE_COSTS = ("costs", "lines")
PROFILES = ("growth", "profiles")
PROFILE_COLUMNS = (
    (BUSES, "profile"),
    (GENERATORS, "profile"),
    (LINES, "rating_profile"),
    (CANDIDATES, "rating_profile"),
    (UPGRADES, "rating_profile"),
    (GENERATORS, "cost_profile"),
    (STORAGE, "inflow_profile"),
    (INTERFACES, "profile"),
)
YEARS = (("growth", "base_year"), ("growth", "horizon_year"), ("growth", "stages"))


class Fault(NamedTuple):
    """What a check found, and at which key."""

    path: KeyPath
    message: str
    needs: tuple[KeyPath, ...] = ()  # keys that must have been read whole for this to be news
    needs_whole_row: bool = False  # likewise for the cells of its own row
    lacks: tuple[str, ...] = ()  # the columns whose absence from the file would be the real cause
    cause: str = ""  # as in `Diagnostic`
