"""`grid`: outputs at every combination of the factors' values."""

from sweep.methods.common.axes import Axes
from sweep.methods.common.runs import EveryRun, RunStore, runs_presented
from sweep.results.result import Result
from sweep.study.study import Study
from sweep.tables.arrays import Columns


class Grid(EveryRun):
    presentation = runs_presented("The model was run at each of the {runs:,} points of a grid.")

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.axes = Axes(study.axes())
        self.factor_names = list(self.axes.values)
        self.evaluator = study.evaluator(study.start(self.factor_names))
        self.cut_evenly(self.axes.size, self.evaluator.width)

    def design(self, first: int, end: int) -> Columns:
        return self.axes.points(first, end)

    def add_run_axes(self, result: Result) -> RunStore:
        return RunStore(result, self.axes.add_to(result, ("Y", "status", "time")))

    def stored_values(self) -> int:
        return self.runs * self.evaluator.width
