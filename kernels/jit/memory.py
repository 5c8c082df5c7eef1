"""NumPy memory as compiled units take it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# One input of all runs: a value for each, or one that they share.
Column = NDArray[np.float64] | float

_CACHE_LINE = 64


def address(array: NDArray[Any]) -> int:
    return array.ctypes.data


def aligned_rows(rows: int, width: int) -> NDArray[np.float64]:
    """Zeroed (rows, width) memory in which no register straddles two cache lines."""
    spare = np.zeros(rows * width + _CACHE_LINE // 8)
    start = -address(spare) % _CACHE_LINE // 8
    return spare[start : start + rows * width].reshape(rows, width)


def column_table(columns: Sequence[Column]) -> tuple[NDArray[np.int64], list[Any]]:
    """(address, varies) for each column, and the arrays that must outlive its use."""
    arrays = [np.asarray(column, dtype=np.float64, order="C") for column in columns]
    return np.array([(address(a), a.ndim) for a in arrays], dtype=np.int64), arrays
