"""Sensitivity indices of outputs that users have computed themselves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.api.studies import finished
from sweep.errors import InputError, located
from sweep.methods import method_class
from sweep.methods.common.diagnosis import warn_of_flat_outputs
from sweep.methods.prcc.rank_correlation import (
    centred_ranks,
    column_file,
    require_enough,
    write_prcc,
)
from sweep.methods.sobol.summary import SobolSummary
from sweep.methods.sobol.sums import Sums, Terms, bootstrap_weights
from sweep.results.result import Result
from sweep.tables import arrays

if TYPE_CHECKING:
    from xarray import Dataset

_BLOCK_ROWS = 512


def sobol_indices(
    Y: Any, names: Any, second_order: bool = True, seed: int | None = None, *, resamples: int = 100
) -> "Dataset":
    """Sobol indices from the outputs of a Saltelli design, in SALib's row order.

    `Y` is (rows[, outputs[, times]]), and `names` is a list or a SALib problem. Returns `S1`
    and `ST` (output, factor) and `S2` (output, factor, factor2), each with a `_conf` that
    is the 95% half-width from `resamples` bootstrap resamples.
    """
    names, (values, axes) = arrays.factor_names(names, grouped=True), arrays.output_columns(Y)
    terms = Terms(len(names), bool(second_order))
    samples = _base_rows(len(values), terms)
    if not (isinstance(resamples, int | np.integer) and resamples >= 2):
        raise InputError(f"resamples: should be a whole number from 2 up, not {resamples!r}.")
    rng = np.random.default_rng(arrays.checked_seed(seed))
    by_row = values.reshape(samples, terms.variants, -1)
    sums = Sums.empty(terms, values.shape[1], 1 + resamples)
    for first in range(0, samples, _BLOCK_ROWS):
        block = np.ascontiguousarray(by_row[first : first + _BLOCK_ROWS].T)
        sums.add_rows(block, bootstrap_weights(block.shape[-1], resamples, rng))
    summary, result = SobolSummary(replicated=False, dummy=False), _result("sobol", axes)
    summary.note(samples, sums)
    summary.write(result, names, sums)
    result.attrs |= {"samples": samples, "runs": len(values), "intervals": "bootstrap"}
    return finished(result)


def prcc(X: Any, Y: Any, names: Any = None) -> "Dataset":
    """Partial rank correlation of each output with each factor.

    `X` is (rows, factors) and `Y` (rows[, outputs[, times]]). `names` may be left out if `X`
    is a DataFrame. Returns `prcc`, its 95% interval `prcc_low` to `prcc_high`, `p_value`
    and `p_adjusted`, each (output, factor).
    """
    names = arrays.factor_names(getattr(X, "columns", None) if names is None else names)
    with located("X"):
        factors = arrays.numbers(X[names] if set(names) <= set(getattr(X, "columns", ())) else X)
    factors = factors[:, None] if factors.ndim == 1 else factors
    values, axes = arrays.output_columns(Y)
    if factors.shape != (len(values), len(names)):
        raise InputError(
            f"X: should have a row for each row of Y and a column for each name, which is "
            f"{(len(values), len(names))}, not {factors.shape}."
        )
    arrays.require_finite("X", factors)
    require_enough(*factors.shape)
    result = _result("prcc", axes)
    flat = warn_of_flat_outputs(result, values.mean(axis=0), values.var(axis=0))
    with column_file(len(names) + len(flat), len(values), np.int32, None) as ranks:
        for i, column in enumerate([*factors.T, *values.T]):
            ranks.write(i, 0, centred_ranks(np.ascontiguousarray(column)))
        write_prcc(result, ranks, names, flat)
    result.attrs |= {"samples": len(values), "runs": len(values)}
    return finished(result)


def _result(method: str, axes: dict[str, Any]) -> Result:
    result = Result(method_class(method).variables)
    result.attrs["method"] = method
    for name, labels in axes.items():
        result.add_axis(name, labels)
    return result


def _base_rows(rows: int, terms: Terms) -> int:
    samples, rest = divmod(rows, terms.variants)
    if rest == 0 and samples >= 2:
        return samples
    near = max(samples, 2) * terms.variants
    other = Terms(terms.groups, not terms.second_order)
    also = f" This length would fit second_order={other.second_order}."
    raise InputError(
        f"Y: {rows} rows are not a Saltelli design of {terms.groups} factors with "
        f"second_order={terms.second_order}. The length must be a multiple of {terms.variants}, "
        f"such as {near} or {near + terms.variants}.{also if rows % other.variants == 0 else ''}"
    )
