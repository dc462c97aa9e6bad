"""Machines unlike the developer's: nothing writable, files held open, and orphans that keep their parent's id."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import tnep_engine
from tests.studies import ROOT, triangle, write

NO_PLACE_FOR_A_CACHE = """
import logging
import numpy as np
from numba.core import caching

def refuse(locator):
    raise PermissionError

for locator in caching.CacheImpl._locator_classes:
    locator.ensure_cache_path = refuse
logging.basicConfig(level=logging.INFO)

from tests.studies import case_of, given, rows, triangle
from tnep_engine.flow.kernels import awaits_caching
from tnep_engine.flow.kernels.outages import scan_outages

problem, plan = given(case_of(triangle(), plan=rows("A-B*2 A-C")))
print(problem.cost_m(plan[None])[0], awaits_caching(scan_outages))
"""

ORPHAN = """
import os, sys, time
from tnep_engine.study.pool import _follow

os.getppid = lambda: int(sys.argv[1])  # as on Windows
_follow(int(sys.argv[1]))
print("following", flush=True)
time.sleep(60)
"""


def test_with_no_writable_folder_the_kernels_are_compiled_without_a_cache():
    done = subprocess.run([sys.executable, "-c", NO_PLACE_FOR_A_CACHE], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == ["18.0", "False"], done.stderr
    assert "NUMBA_CACHE_DIR" in done.stderr


def test_a_worker_ends_with_its_parent_although_it_keeps_the_parents_id():
    parent = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    worker = subprocess.Popen([sys.executable, "-c", ORPHAN, str(parent.pid)], stdout=subprocess.PIPE, text=True)
    try:
        assert worker.stdout.readline() == "following\n"
        assert psutil.Process(worker.pid).status() != psutil.STATUS_ZOMBIE
        parent.kill()
        assert worker.wait(30) == 1
    finally:
        for process in (parent, worker):
            process.kill()
            process.communicate()


def hold_open(patch, name, *, also_against_opening):
    """As Windows treats a file that Excel has open."""
    opened, replace = Path.open, Path.replace

    def guarded_open(path, mode="r", *rest, **options):
        if also_against_opening and path.name == name and mode == "r+b":
            raise PermissionError(13, "Permission denied", os.fspath(path))
        return opened(path, mode, *rest, **options)

    def guarded_replace(path, target):
        if Path(target).name == name:
            raise PermissionError(13, "Access is denied", os.fspath(path))
        return replace(path, target)

    patch.setattr(Path, "open", guarded_open)
    patch.setattr(Path, "replace", guarded_replace)


@pytest.mark.parametrize("seen_in_advance", [True, False])
def test_a_result_file_that_is_open_in_excel_is_named_and_nothing_is_lost(tnep, tmp_path, seen_in_advance):
    command = ("run", "study.yaml", "--out", "out", "--no-report", "--jobs", 1)
    write(tmp_path / "study.yaml", triangle(90))
    tnep(*command)
    before = (tmp_path / "out/scenario.yaml").read_bytes()
    write(tmp_path / "study.yaml", triangle(200))
    with pytest.MonkeyPatch.context() as patch:
        hold_open(patch, "flows.csv", also_against_opening=seen_in_advance)
        done = tnep(*command)
    assert done.code == 2
    assert f"{Path('out/base/flows.csv')}  this file cannot be changed" in done.err
    assert "Close it" in done.err
    assert ((tmp_path / "out/scenario.yaml").read_bytes() == before) == seen_in_advance
    assert "not solved again" in tnep(*command).err
    assert tnep_engine.verify(tmp_path / "out", jobs=1) == []


def test_an_export_that_is_open_in_excel_is_named(tnep, monkeypatch):
    hold_open(monkeypatch, "plan.xlsx", also_against_opening=True)
    assert "plan.xlsx  this file cannot be changed" in tnep("export", ROOT / "reports/garver", "--to", "plan.xlsx").err
