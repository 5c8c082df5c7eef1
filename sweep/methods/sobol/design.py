"""Saltelli's design on a scrambled Sobol sequence, any rows at a time."""

from collections.abc import Sequence

import numpy as np

from sweep.methods.sobol.sequence import SobolSequence
from sweep.study.factors import Factor
from sweep.tables.arrays import Columns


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
