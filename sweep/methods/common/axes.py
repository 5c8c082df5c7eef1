"""A grid as a design."""

import math
from collections.abc import Collection

import numpy as np

from sweep.results.result import Result
from sweep.tables.arrays import Columns


class Axes:
    """The points of a grid, numbered with the last axis varying fastest."""

    def __init__(self, values: Columns) -> None:
        self.values = values
        self.shape = tuple(map(len, values.values()))
        self.size = math.prod(self.shape)

    def points(self, first: int, end: int) -> Columns:
        indices = np.unravel_index(np.arange(first, end), self.shape)
        return {name: axis[i] for (name, axis), i in zip(self.values.items(), indices, strict=True)}

    def add_to(self, result: Result, taken: Collection[str]) -> list[str]:
        """Add the axes, and return their names. A name in `taken` gets a suffix."""
        names = [f"{n}_axis" if n in taken or n in result.sizes else n for n in self.values]
        for name, values in zip(names, self.values.values(), strict=True):
            result.add_axis(name, values)
        return names
