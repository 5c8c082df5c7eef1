"""A result in other forms: a figure, or the dictionaries that SALib's plots take."""

import os
from collections.abc import Sequence
from types import MethodType
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.api.studies import PathLike, load_result
from sweep.errors import InputError, suggestion
from sweep.results.contents import naming_what_lacks
from sweep.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_SALIB_KEYS = (
    "S1",
    "S1_conf",
    "ST",
    "ST_conf",
    "S2",
    "S2_conf",
    "mu",
    "mu_star",
    "sigma",
    "mu_star_conf",
)


def _result(given: "Dataset | PathLike") -> Result:
    dataset = load_result(given) if isinstance(given, str | os.PathLike) else given
    if not hasattr(dataset, "data_vars"):
        raise InputError(f"give a result or the path of one, not {type(given).__name__}.")
    if "output" in dataset.coords and "output" not in dataset.dims:
        raise InputError('the output dimension is gone. Select with a list, as .sel(output=["I"]).')
    return Result.from_xarray(dataset)


def plot(
    result: "Dataset | PathLike", kind: str | None = None, outputs: Sequence[str] | None = None
) -> "Figure":
    """A result's main figure, or another `kind`, for all outputs or the chosen ones."""
    from sweep.report.figures import draw

    with naming_what_lacks("result"):
        return draw(_result(result), kind, [outputs] if isinstance(outputs, str) else outputs)


def to_salib(
    result: "Dataset | PathLike", output: str | None = None, time: float | None = None
) -> dict[str, Any]:
    """One output's Sobol, eFAST or Morris indices, as SALib's `analyze` returns them.

    `output` may be left out if there is only one, and `time` for the last.
    """
    from SALib.analyze import sobol
    from SALib.util import ResultDict

    stored = _result(result)
    keys, labels = (
        [k for k in _SALIB_KEYS if k in stored],
        list(map(str, stored.labels.get("output", ()))),
    )
    if not keys:
        raise InputError("SALib has no form for this result. Give one of sobol, efast or morris.")
    if output not in labels and (output is not None or len(labels) > 1):
        raise InputError(
            f"output: name one of the result's outputs. {suggestion(output or '', labels)}"
        )
    times = stored.labels.get("time", np.empty(0))
    if time is not None and not np.isclose(times, time).any():
        raise InputError(f"time: the result has no time {time:g}. Choose one of its times.")
    when = [-1 if time is None else abs(times - time).argmin()] if len(times) else []
    index = (labels.index(output or labels[0]), ..., *when)
    found = ResultDict({key: stored[key][index] for key in keys})
    with naming_what_lacks("result"):
        names, method = stored.labels["factor"].tolist(), stored.attrs["method"]
    if method == "sobol":
        found.problem = {"num_vars": len(names), "names": names}
        found.to_df = MethodType(sobol.to_df, found)
    else:
        found["names"] = names
    return found
