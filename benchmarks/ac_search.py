"""How often the AC search reaches the best known plans."""

import numpy as np

from benchmarks.measure import over_seeds, row, table
from benchmarks.optima import reached
from tests.studies import example


def main():
    table("AC planning, one core for each seed", "system", "best known", "`ga` reaches it", "best found", "median, s")
    for name, case, best in (
        ("Garver", example("garver_ac", "all_load_served"), 333.456),
        ("Garver with curtailment", example("garver_ac", "priced_curtailment"), 324.115),
        ("IEEE 24", example("ieee24_ac", "search"), 2104.695),
    ):
        values, seconds = over_seeds(case, 10)
        row(name, f"{best:,}", reached(values, best), f"{values.min():,.3f}", f"{np.median(seconds):.0f}")
