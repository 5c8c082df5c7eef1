"""Sobol indices from sums over base rows, so that they and their bootstrap stream by chunk.

The estimators are SALib's: Saltelli et al. (2010) for S1, Jansen (1999) for ST and Saltelli
(2002) for S2, on outputs centred at their overall mean. Each is a ratio of sums of per-row
terms, and a resample is the same sums with other weights: one matrix product gives them all.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Terms are made for this many numbers at a time, to stay in the cache.
_TERM_VALUES = 2**17


@cache
def _poisson_table() -> Array:
    cumulative = np.cumsum([math.exp(-1) / math.factorial(k) for k in range(12)])
    return np.searchsorted(cumulative, (np.arange(2**16) + 0.5) / 2**16).astype(float)


def bootstrap_weights(rows: int, resamples: int, rng: np.random.Generator) -> Array:
    """(1 + resamples, rows): ones, then Poisson(1) counts, which do not depend on other rows."""
    weights = _poisson_table().take(
        rng.integers(2**16, size=(1 + resamples, rows), dtype=np.uint16)
    )
    weights[0] = 1.0
    return weights


class Terms:
    """Where each per-row term stands. With d = AB - A and e = BA - B for each group:

    1, A, B, A^2 + B^2, A B, then d, B d, d^2, e, and BA_j AB_k - A B for each pair j < k.
    """

    def __init__(self, groups: int, second_order: bool) -> None:
        self.groups, self.second_order = groups, second_order
        self.variants = groups * (1 + second_order) + 2
        self.first, self.second = np.triu_indices(groups if second_order else 0, 1)
        edges = np.cumsum([5, groups, groups, groups, groups * second_order, len(self.first)])
        self.d, self.bd, self.dd, self.e, self.pairs = map(slice, edges[:-1], edges[1:])
        self.count = int(edges[-1])

    def of(self, y: Array) -> Array:
        """From centred outputs (variants, columns, rows) to (terms, columns, rows)."""
        a, b, ab, ba = y[0], y[-1], y[1 : 1 + self.groups], y[1 + self.groups : -1]
        terms = np.empty((self.count, *a.shape))
        terms[0], terms[1], terms[2], terms[3], terms[4] = 1.0, a, b, a * a + b * b, a * b
        d = np.subtract(ab, a, out=terms[self.d])
        np.multiply(d, b, out=terms[self.bd])
        np.multiply(d, d, out=terms[self.dd])
        np.subtract(ba, b, out=terms[self.e])
        pairs = terms[self.pairs]
        for j in range(len(ba) - 1):
            np.multiply(ba[j], ab[j + 1 :], out=pairs[: self.groups - j - 1])
            pairs = pairs[self.groups - j - 1 :]
        terms[self.pairs] -= terms[4]
        return terms


@dataclass
class Sums:
    """`values` is (terms, columns, weightings), of outputs less `centre` (columns,)."""

    terms: Terms
    centre: Array
    values: Array

    @classmethod
    def empty(cls, terms: Terms, columns: int, weightings: int) -> "Sums":
        return cls(terms, np.zeros(columns), np.zeros((terms.count, columns, weightings)))

    @property
    def rows(self) -> int:
        return int(self.values[0, 0, 0])

    def add_rows(self, y: Array, weights: Array) -> None:
        """`y` is (columns, variants, rows) and `weights` (weightings, rows)."""
        columns, _, rows = y.shape
        with np.errstate(all="ignore"):
            if rows and not self.rows:
                self.centre = y[:, 0].mean(axis=1)
            step = max(_TERM_VALUES // max(rows * self.terms.count, 1), 1)
            for first in range(0, columns if rows else 0, step):
                some = slice(first, first + step)
                terms = self.terms.of(y[some].swapaxes(0, 1) - self.centre[some, None])
                product = terms.reshape(-1, rows) @ weights.T
                self.values[:, some] += product.reshape(*terms.shape[:2], -1)

    def add(self, other: "Sums") -> None:
        if not self.rows:
            self.centre = other.centre
        with np.errstate(all="ignore"):
            self.values += other.shifted(self.centre - other.centre)

    def shifted(self, by: Array) -> Array:
        """The sums as they would be with the centre higher by `by`."""
        at, old, by = self.terms, self.values, by[:, None]
        new = old.copy()
        new[1:3] -= by * old[0]
        square = by * (by * old[0] - old[1] - old[2])
        new[3] += 2 * square
        new[4] += square
        new[at.bd] -= by * old[at.d]
        new[at.pairs] -= by * (old[at.e][at.first] + old[at.d][at.second])
        return new

    def estimates(self) -> dict[str, Array]:
        """Each as (..., columns, weightings). S2 has one row for each pair."""
        at, whole = self.terms, self.values[..., 0]
        with np.errstate(all="ignore"):
            copies_of_b = at.variants - at.groups - 1
            everything = (at.groups + 1) * whole[1] + copies_of_b * whole[2]
            everything += whole[at.d].sum(axis=0) + whole[at.e].sum(axis=0)
            offset = everything / (at.variants * whole[0])
            means = self.shifted(offset) / self.values[0]
            mean = (means[1] + means[2]) / 2
            variance = means[3] / 2 - mean**2
            first_order = means[at.bd] / variance
            return {
                "mean": (self.centre + offset)[:, None] + mean,
                "variance": variance,
                "S1": first_order,
                "ST": means[at.dd] / 2 / variance,
                "S2": means[at.pairs] / variance - first_order[at.first] - first_order[at.second],
                "unrelated": (means[4] - mean**2) / variance,
            }
