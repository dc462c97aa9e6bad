"""Array types, and two ways to make arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# numpy's stubs cannot follow a dtype through arithmetic or `bincount`, so the first two say it by name only.
Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[np.bool_]
Records = NDArray[Any]


def column(values: Iterable[Any], dtype: type = float, default: float = np.nan) -> NDArray[Any]:
    array: NDArray[Any] = np.array([default if value is None else value for value in values], dtype=dtype)
    array.flags.writeable = False
    return array


def place_in_group(group: Ints) -> Ints:
    """0 for the first of each run of equal values, 1 for the second, and so on. `group` is sorted."""
    return np.arange(len(group)) - np.searchsorted(group, group)
