"""The labels that a user's table gave its runs, as a result holds them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.results.result import Result
from sweep.results.variable import Variable

LABEL_INDEX = "label_index"
LABEL_VARIABLES = {
    LABEL_INDEX: Variable("run, label_column", "position in label of each run's label", np.int64)
}


def store_labels(result: Result, columns: Mapping[str, NDArray[Any]]) -> None:
    texts, positions = np.unique(np.column_stack([*columns.values()]), return_inverse=True)
    result.add_axis("label", texts)
    result.add_axis("label_column", list(columns))
    result.put(LABEL_INDEX, ("run", "label_column"), positions)


def run_labels(result: Result, runs: slice = slice(None)) -> dict[str, NDArray[Any]]:
    """For each column of labels, its text in `runs`."""
    if result.dimensions.get(LABEL_INDEX) != ("run", "label_column"):
        return {}
    texts = result.labels["label"][np.asarray(result.arrays[LABEL_INDEX][runs])]
    return dict(zip(map(str, result.labels["label_column"]), texts.T, strict=True))
