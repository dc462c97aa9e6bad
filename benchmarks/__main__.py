"""Runs the named benchmarks, or all of them."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import importlib
import platform
import sys
import warnings

from tnep_engine.shipped import engine_version

PARTS = ("evaluation", "studies", "cores", "optima", "ac_search", "front", "scale", "unseen", "matpower_files")
PARTS += ("pandapower_files", "time_limit", "conditions", "hours", "economic", "equipment", "quadratic")
PARTS += ("planners_files", "futures")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(PARTS)}.")
    warnings.simplefilter("ignore")
    print(f"tnep {engine_version()}, Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for part in sys.argv[1:] or PARTS:
        importlib.import_module(f"benchmarks.{part}").main()
