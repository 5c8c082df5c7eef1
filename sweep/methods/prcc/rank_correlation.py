"""Partial rank correlation (Marino et al. 2008), with ranks kept on disk between passes."""

import io
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtr

from sweep.errors import InputError, listing
from sweep.methods.common.diagnosis import name_columns, put_indices
from sweep.results.result import Result

Array = NDArray[np.float64]

_BLOCK_VALUES = 2**19
_IN_MEMORY_BYTES = 2**24
_SHAPE_ROWS, _SCATTER_ROWS = 20_000, 1000
# A turn must be this many standard errors deep, and this share of the ranks' deviation.
_TURN_ERRORS, _TURN_DEPTH = 4.0, 0.05


class ColumnFile:
    """Columns of one length, written and read in stretches. `length` may be lowered."""

    def __init__(self, file: IO[bytes], length: int, dtype: Any) -> None:
        self.file, self.length, self.dtype = file, length, np.dtype(dtype)
        self._spacing = length

    def write(self, column: int, first: int, values: NDArray[Any]) -> None:
        self.file.seek((column * self._spacing + first) * self.dtype.itemsize)
        self.file.write(np.ascontiguousarray(values, self.dtype).data)

    def read(self, column: int, first: int = 0, end: int | None = None) -> NDArray[Any]:
        count = min(self.length, end or self.length) - first
        self.file.seek((column * self._spacing + first) * self.dtype.itemsize)
        return np.frombuffer(self.file.read(count * self.dtype.itemsize), self.dtype)


@contextmanager
def column_file(columns: int, length: int, dtype: Any, folder: Path | None) -> Iterator[ColumnFile]:
    small = columns * length * np.dtype(dtype).itemsize <= _IN_MEMORY_BYTES
    with io.BytesIO() if small else tempfile.TemporaryFile(dir=folder) as file:
        yield ColumnFile(file, length, dtype)


def centred_ranks(values: NDArray[Any]) -> NDArray[np.int32]:
    """Twice the rank, less its mean. Ties share their average rank."""
    count, order = len(values), np.argsort(values)
    ordered = values[order]
    changes = ordered[1:] != ordered[:-1]
    ranks = np.empty(count, np.int32)
    if changes.all():
        ranks[order] = np.arange(1 - count, count, 2, dtype=np.int32)
    else:
        edges = np.concatenate([[0], np.flatnonzero(changes) + 1, [count]])
        ranks[order] = np.repeat(edges[:-1] + edges[1:] - count, np.diff(edges))
    return ranks


def require_enough(samples: int, factors: int) -> None:
    if samples < factors + 3:
        raise InputError(
            f"samples: {samples} are too few for {factors} factors. PRCC needs at least "
            f"{factors + 3}, and some hundreds to be of use."
        )


def write_prcc(
    result: Result, ranks: ColumnFile, names: Sequence[str], flat: NDArray[np.bool_]
) -> None:
    """`ranks` holds the factors' columns and then the outputs', of which `flat` ones get NaN."""
    count, factors = ranks.length, len(names)
    among, with_outputs, scale = _correlations(ranks, factors, len(flat))
    _require_independent(among, scale[:factors], names)
    # With the factors' block inverted once, each output is a Schur complement.
    inverse = np.linalg.inv(among)
    slopes = inverse @ with_outputs
    unexplained = np.maximum(1 - (slopes * with_outputs).sum(axis=0), 1e-16)
    prcc = slopes / np.sqrt(slopes**2 + np.outer(inverse.diagonal(), unexplained))
    prcc[:, flat] = np.nan

    freedom = count - 2 - (factors - 1)
    with np.errstate(divide="ignore"):
        fisher, reach = np.arctanh(prcc), ndtri(0.975) / np.sqrt(freedom - 1)
        p_value = 2 * stdtr(freedom, -abs(prcc) * np.sqrt(freedom / (1 - prcc**2)))
    result.add_axis("factor", names)
    for name, values in {
        "prcc": prcc,
        "prcc_low": np.tanh(fisher - reach),
        "prcc_high": np.tanh(fisher + reach),
        "p_value": p_value,
        "p_adjusted": _benjamini_hochberg(p_value),
    }.items():
        put_indices(result, name, values)

    rows = min(_SHAPE_ROWS, max(16 * _BLOCK_VALUES // len(scale), _SCATTER_ROWS))
    some = np.array([ranks.read(column, 0, rows) for column in range(len(scale))], dtype=float)
    standard = some / (np.where(scale > 0, scale, 1)[:, None] / np.sqrt(count))
    _warn_of_turns(result, standard[:factors], standard[factors:], slopes, names, flat)
    shares = 0.5 + some[:, :_SCATTER_ROWS].T / (2 * count)
    result.add_axis("point", len(shares))
    result.put("factor_ranks", ("point", "factor"), shares[:, :factors])
    result.put("output_ranks", ("point", "output", *result.time), shares[:, factors:])


def _correlations(ranks: ColumnFile, factors: int, outputs: int) -> tuple[Array, Array, Array]:
    """Among the factors, of factors with outputs, and the norm of each column."""
    columns = factors + outputs
    products, squares = np.zeros((factors, columns)), np.zeros(columns)
    step = max(_BLOCK_VALUES // columns, 1024)
    for first in range(0, ranks.length, step):
        block = np.array([ranks.read(i, first, first + step) for i in range(columns)], dtype=float)
        products += block[:factors] @ block.T
        squares += np.einsum("ij,ij->i", block, block)
    scale = np.sqrt(squares)
    safe = np.where(scale > 0, scale, 1)
    correlation = products / np.outer(safe[:factors], safe)
    return correlation[:, :factors], correlation[:, factors:], scale


def _require_independent(among: Array, scale: Array, names: Sequence[str]) -> None:
    if not scale.all():
        raise InputError(f'the factor "{names[int(scale.argmin())]}" never varies. Leave it out.')
    sizes, directions = np.linalg.eigh(among)
    if sizes[0] < 1e-12:
        tied = listing(
            name for name, x in zip(names, directions[:, 0], strict=True) if abs(x) > 0.01
        )
        raise InputError(
            f"the ranks of {tied} determine each other. Leave one out, or add samples."
        )


def _benjamini_hochberg(p_values: Array) -> Array:
    """Adjusted for the false discovery rate within each column."""
    count, order = len(p_values), np.argsort(-p_values, axis=0)
    scaled = np.take_along_axis(p_values, order, 0) * count / np.arange(count, 0, -1)[:, None]
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.minimum.accumulate(scaled), 0)
    return adjusted


def _warn_of_turns(
    result: Result, x: Array, y: Array, slopes: Array, names: Sequence[str], flat: NDArray[np.bool_]
) -> None:
    """Warn where an output, with the other factors taken out, both rises and falls along one."""
    rows = x.shape[1]
    residuals, bins = y - slopes.T @ x, int(np.clip(rows // 15, 3, 10))
    turning: dict[str, list[str]] = {}
    for name, ranks, slope in zip(names, x, slopes, strict=True) if rows >= 15 else ():
        member = np.searchsorted(np.quantile(ranks, np.arange(1, bins) / bins), ranks)
        members = (member == np.unique(member)[:, None]).astype(float)
        sizes, partial = members.sum(axis=1), residuals + np.outer(slope, ranks)
        means = partial @ members.T / sizes
        within = np.maximum((partial**2).sum(axis=1) - means**2 @ sizes, 0) / (rows - len(sizes))
        rises = means[:, None, :] - means[:, :, None]
        errors = np.sqrt(within[:, None, None] * (1 / sizes + 1 / sizes[:, None]))
        clear = np.triu(abs(rises) > np.maximum(_TURN_ERRORS * errors, _TURN_DEPTH))
        turns = (clear & (rises > 0)).any(axis=(1, 2)) & (clear & (rises < 0)).any(axis=(1, 2))
        for subject in name_columns(result, turns & ~flat):
            turning.setdefault(subject, []).append(name)
    for subject, factors in turning.items():
        result.warn(
            f"{subject} is not monotone in {listing(factors, 30)}, so PRCC understates that "
            "influence. Sobol indices do not."
        )
