"""The runs that an audit takes from a design."""

from collections.abc import Callable

import numpy as np

from sweep.study.audit import spread_rows
from sweep.tables.arrays import Columns


def rows_of(design: Callable[[int, int], Columns], runs: int) -> tuple[Columns, int]:
    """`design(first, end)` gives the factors of those rows."""
    rows = [design(row, row + 1) for row in map(int, spread_rows(runs))]
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}, len(rows)
