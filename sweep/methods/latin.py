"""A Latin hypercube of which any rows can be made without the others."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sweep.study.factors import Factor
from sweep.study.source import Columns

_MOST_SHUFFLED = 2**14
_DOUBLE_ROUNDS = 2


class Permutation:
    """A random order of 0 .. size - 1, in memory that grows as the square root of the size.

    It is a Feistel network with random tables as its rounds, on a square just large enough.
    A number that lands outside the range is sent through again (Black and Rogaway 2002).
    """

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self.size, self.side = size, math.isqrt(size - 1) + 1
        self.shuffled = rng.permutation(size) if size <= _MOST_SHUFFLED else None
        self.rounds = rng.integers(self.side, size=(_DOUBLE_ROUNDS, 2, self.side))
        self.wrapped = np.arange(2 * self.side) % self.side

    def __call__(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        if self.shuffled is not None:
            return self.shuffled[positions]
        left = positions // self.side
        right = positions - left * self.side
        for by_right, by_left in self.rounds:
            left = self.wrapped.take(left + by_right.take(right))
            right = self.wrapped.take(right + by_left.take(left))
        values = left * self.side + right
        if (outside := np.flatnonzero(values >= self.size)).size:
            values[outside] = self(values[outside])
        return values


class LatinHypercube:
    def __init__(self, factors: Sequence[Factor], size: int, seed: int) -> None:
        self.factors, self.size, self.seed = factors, size, seed
        self.permutations = [
            Permutation(size, np.random.default_rng([seed, 1, j])) for j in range(len(factors))
        ]

    def strata(self, column: int, first: int, end: int) -> NDArray[np.int64]:
        return self.permutations[column](np.arange(first, end))

    def column(self, column: int, first: int, end: int) -> NDArray[np.float64]:
        stream = np.random.PCG64([self.seed, 2, column]).advance(first)
        # Kept off the ends, where rounding could reach the next stratum or an infinite tail.
        within = np.random.Generator(stream).uniform(1e-6, 1 - 1e-6, end - first)
        return self.factors[column].quantile((self.strata(column, first, end) + within) / self.size)

    def rows(self, first: int, end: int) -> Columns:
        return {factor.name: self.column(j, first, end) for j, factor in enumerate(self.factors)}
