"""A scrambled Sobol sequence, with a jump to any point.

`scipy.stats.qmc.Sobol` makes the same sequence, but its `fast_forward` visits every point on
the way, and importing it takes longer than a million runs. Only its table is used here.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

_BITS = 52
_PLACES = np.arange(_BITS - 1, -1, -1)


@cache
def direction_numbers(dimensions: int) -> NDArray[np.int64]:
    """(dimensions, bits), from the primitive polynomials and first numbers of Joe and Kuo."""
    source = files("scipy") / "stats" / "_sobol_direction_numbers.npz"
    with source.open("rb") as file, np.load(file) as table:
        polynomials, starts = (table[name][1:dimensions].tolist() for name in ("poly", "vinit"))
    rows = [[1] * _BITS]
    for polynomial, start in zip(polynomials, starts, strict=True):
        degree = polynomial.bit_length() - 1
        lags = [lag for lag in range(1, degree + 1) if polynomial >> (degree - lag) & 1]
        row = start[:degree]
        while len(row) < _BITS:
            number = row[-degree]
            for lag in lags:
                number ^= row[-lag] << lag
            row.append(number)
        rows.append(row)
    return np.array(rows) << _PLACES


class SobolSequence:
    """Scrambled by a random triangular matrix of bits and a digital shift."""

    def __init__(self, dimensions: int, rng: np.random.Generator) -> None:
        (rng,) = rng.spawn(1)
        self._shift = rng.integers(2, size=(dimensions, _BITS)) @ (1 << _PLACES[::-1])
        mixing = np.tril(rng.integers(2, size=(dimensions, _BITS, _BITS)), -1) + np.eye(_BITS)
        bits = direction_numbers(dimensions)[:, None] >> _PLACES[:, None] & 1
        self._directions = (1 << _PLACES) @ ((mixing @ bits).astype(np.int64) & 1)

    def points(self, first: int, end: int) -> NDArray[np.float64]:
        """(dimensions, end - first), strictly inside the unit cube.

        Point i is the XOR of the direction numbers that the bits of i's Gray code select.
        """
        gray = first ^ (first >> 1)
        chosen = self._directions[:, [bit for bit in range(_BITS) if gray >> bit & 1]]
        later = np.arange(first + 1, end)
        flips = np.empty((len(self._shift), end - first), np.int64)
        flips[:, 0] = self._shift ^ np.bitwise_xor.reduce(chosen, axis=1)
        flips[:, 1:] = self._directions[:, np.bitwise_count((later & -later) - 1)]
        return (np.bitwise_xor.accumulate(flips, axis=1) + 0.5) * 2.0**-_BITS
