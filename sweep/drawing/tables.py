"""Tables as plain text, for any medium."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.results.result import Result

MOST_TOLD_OUTPUTS = 8
MOST_READ_VALUES = 2**23


@dataclass(frozen=True)
class Table:
    """The first column names the row, and the rest are figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def figure(value: float, spec: str = ".6g") -> str:
    return "NaN" if np.isnan(value) else format(value, f"z{spec}")


def at_last_time(result: Result, name: str) -> NDArray[Any]:
    return result[name][..., -1] if "time" in result.dimensions[name] else result[name]


def output_titles(result: Result) -> list[str]:
    when = f" at t = {result.labels['time'][-1]:g}" if result.time else ""
    return [f"{label}{when}" for label in result.labels["output"]]


def ranking(values: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.argsort(-abs(values), kind="stable")


def ranked_tables(result: Result, by: str, columns: dict[str, tuple[str, str]]) -> Iterator[Table]:
    """One table for each output. `columns` maps a variable to its heading and format."""
    values = {name: at_last_time(result, name) for name in columns}
    for i, title in enumerate(output_titles(result)):
        rows = [
            [factor, *(figure(values[name][i, j], spec) for name, (_, spec) in columns.items())]
            for j in ranking(values[by][i])
            for factor in [str(result.labels["factor"][j])]
        ]
        yield Table(title, ["factor", *(heading for heading, _ in columns.values())], rows)


def chosen_titles(result: Result, outputs: Sequence[int]) -> list[str]:
    return [output_titles(result)[i] for i in outputs]


def chosen_labels(result: Result, outputs: Sequence[int]) -> list[str]:
    return [str(result.labels["output"][i]) for i in outputs]
