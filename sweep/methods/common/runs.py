"""Storing the runs themselves, and the methods whose result is just that."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from kernels.ensemble.status import MEANINGS
from sweep.drawing.presentation import Presentation
from sweep.drawing.runs import run_findings, run_tables
from sweep.methods.common.audited import rows_of
from sweep.methods.common.method import Method
from sweep.methods.common.tally import Piece
from sweep.results.result import Result, fill_flat
from sweep.results.variable import Variable
from sweep.study.study import Study
from sweep.tables.arrays import Columns

RUN_VARIABLES = {
    "Y": Variable("run or the axes, output[, time]", "outputs of each run"),
    "status": Variable("run or the axes", "how each run ended", np.int8, MEANINGS),
    "X": Variable("run, input", "factor values of each run"),
}


def runs_presented(paragraph: str) -> Presentation:
    """With no figure of its own: any result that holds runs has those of runs."""
    return Presentation("Y", run_tables, run_findings, {}, paragraph)


class RunStore:
    """Writes `Y`, `status` and, given factors, `X`, as pieces arrive."""

    def __init__(self, result: Result, axes: Sequence[str], factors: Sequence[str] = ()) -> None:
        self.axes, self.position = len(axes), 0
        self.arrays = {
            "Y": result.create("Y", (*axes, "output", *result.time)),
            "status": result.create("status", axes),
        }
        if factors:
            result.add_axis("input", factors)
            self.arrays["X"] = result.create("X", (*axes, "input"))

    def append(self, piece: Piece) -> None:
        for name, array in self.arrays.items():
            fill_flat(array, self.axes, self.position, piece[name])
        self.position += len(piece["status"])


class EveryRun(Method):
    """A method whose result is the outputs of its runs, where a failed one is NaN."""

    variables = RUN_VARIABLES

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if study.keys.keep_runs is False:
            study.warnings.append("keep_runs = false has no effect: the runs are the result.")

    @abstractmethod
    def design(self, first: int, end: int) -> Columns: ...

    def add_run_axes(self, result: Result) -> RunStore:
        result.add_axis("run", self.runs)
        return RunStore(result, ["run"], self.factor_names)

    def compute(self, chunk: int) -> Piece:
        first, end = self.rows(chunk)
        return self.run_piece(self.design(first, end), end - first)

    def summarise(self, pieces: Iterator[Piece], result: Result) -> None:
        self.add_output_axes(result)
        store, tally = self.add_run_axes(result), self.tally()
        for chunk, piece in enumerate(pieces):
            if "X" in store.arrays:
                piece = piece | {"X": np.column_stack([*self.design(*self.rows(chunk)).values()])}
            store.append(piece)
            tally.merge(piece)
        tally.record(result)

    def audited_runs(self) -> tuple[Columns, int]:
        return rows_of(self.design, self.runs)

    def stored_values(self) -> int:
        return self.runs * (self.evaluator.width + len(self.factor_names))
