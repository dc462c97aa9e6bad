"""How long after `time_limit_s` a search ends, on a network where a single solve takes seconds."""

import tempfile
import time
from pathlib import Path

import tnep_engine
from benchmarks.large_studies import write_study
from benchmarks.measure import row, table

LIMIT_S = 60
SEARCHES = {
    "`ga`, `ac_opf`": {"evaluator": "ac_opf"},
    "`ga`, `ac_opf`, N-1": {"evaluator": "ac_opf", "constraints.n_minus_1": True},
    "`milp`, `dc_flow`": {"algorithm.name": "milp"},
}


class _SearchEndedError(Exception):
    pass


def searched(study, overrides):
    """The seconds from the start of the case to the start of its assessment, and the last update."""
    started = []

    def listen(update):
        started.append(time.monotonic())
        if update.assessing:
            raise _SearchEndedError(started[-1] - started[0], update)

    try:
        overrides = overrides | {"algorithm.time_limit_s": LIMIT_S}
        tnep_engine.run(study, out=study.parent / "out", overrides=overrides, report=False, progress=listen)
    except _SearchEndedError as ended:
        return ended.args


def main():
    table(f"A limit of {LIMIT_S} s at 1,354 buses, on all cores", "search", "ends after, s", "plans tried")
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(1354, Path(folder))
        for name, overrides in SEARCHES.items():
            seconds, update = searched(study, overrides)
            row(name, f"{seconds:.1f}", f"{update.evaluations:,}")
