"""Saltelli's design on a scrambled Sobol sequence, any rows at a time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from sweep.study.factors import Factor
from sweep.study.source import Columns

_BITS = 52


class SobolSequence:
    """SciPy's scrambled sequence, with a jump to any point.

    SciPy's own `fast_forward` visits every point on the way. But point i is just the XOR
    of the direction numbers that the bits of i's Gray code select.
    """

    def __init__(self, dimensions: int, rng: np.random.Generator) -> None:
        self.engine = qmc.Sobol(dimensions, bits=_BITS, rng=rng)
        self._directions, self._shift = self.engine._sv, self.engine._shift

    def points(self, first: int, end: int) -> NDArray[np.float64]:
        """(dimensions, end - first), strictly inside the unit cube."""
        gray = first ^ (first >> 1)
        chosen = self._directions[:, [bit for bit in range(_BITS) if gray >> bit & 1]]
        later = np.arange(first + 1, end)
        flips = np.empty((len(self._shift), end - first), np.uint64)
        flips[:, 0] = self._shift ^ np.bitwise_xor.reduce(chosen, axis=1)
        flips[:, 1:] = self._directions[:, np.bitwise_count((later & -later) - 1)]
        return (np.bitwise_xor.accumulate(flips, axis=1).view(np.int64) + 0.5) * 2.0**-_BITS


class SaltelliDesign:
    """For each base row: A, then AB for each group, BA for each if second order, then B."""

    def __init__(self, factors: Sequence[Factor], second_order: bool, seed: int, replicate: int):
        self.factors, self.second_order = factors, second_order
        self.groups = list(dict.fromkeys(factor.group for factor in factors))
        self.variants = len(self.groups) * (1 + second_order) + 2
        self.sequence = SobolSequence(2 * len(factors), np.random.default_rng([seed, 0, replicate]))

    def block(self, first: int, end: int) -> Columns:
        """Each factor's values, variant by variant, for the base rows from `first` to `end`."""
        unit, groups = self.sequence.points(first, end), len(self.groups)
        block = np.empty((len(self.factors), self.variants, end - first))
        for j, (factor, values) in enumerate(zip(self.factors, block, strict=True)):
            a, b = factor.quantile(unit[j]), factor.quantile(unit[len(self.factors) + j])
            own = 1 + self.groups.index(factor.group)
            values[: 1 + groups], values[1 + groups :] = a, b
            values[own] = b
            if self.second_order:
                values[own + groups] = a
        return {f.name: values.ravel() for f, values in zip(self.factors, block, strict=True)}
