"""Compiled routines. They take plain arrays, allocate nothing, and number buses in elimination order."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

TOLERANCE_MW = 1e-6

# Casts that fix a variable's machine type. A bare 0 or False is a type of its own to numba, and compiles every
# function that it is passed to once more. An unsigned index spares the check for a negative one.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint64  # type: ignore[assignment]
flag: Callable[[Any], bool] = np.bool_  # type: ignore[assignment]

# numba notices a change in a function's own file only, not in what it calls. With a digest of all the
# kernels in every cache file's name, no upgrade can leave stale code behind.
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
# Kernels allocate nothing, so they can do without reference counts, which cost more than a small solve.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compiles a function that Python may call, and keeps it on disk."""
    function.__qualname__ += f"_{_SOURCES.hexdigest()[:8]}"
    return numba.njit(cache=True, **_OPTIONS)(function)


def inner(function: Function) -> Function:
    """Compiles a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def is_on_disk(compiled: Any) -> bool:
    """Whether some earlier run has compiled this kernel."""
    return any(Path(compiled.stats.cache_path).glob(f"*.{compiled.py_func.__qualname__}-*.nbi"))


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("tnep_engine"):
            self.said = True
            logging.getLogger("tnep_engine").info(
                "Compiling the solvers that this study needs. That takes about 20 seconds, once for each kind of study."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
