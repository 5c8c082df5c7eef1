"""A whole method in one file: how far each factor alone can swing each output."""

from functools import partial

import numpy as np
from pydantic import Field

from sweep.drawing.indices import signed_bars
from sweep.drawing.presentation import Kind, Presentation, having
from sweep.drawing.tables import ranked_tables
from sweep.methods.common.diagnosis import put_indices
from sweep.methods.common.method import Method
from sweep.results.variable import BY_FACTOR, Variable
from sweep.study.factors import medians
from sweep.study.study import StudyKeys


class SwingKeys(StudyKeys):
    tail: float = Field(0.1, gt=0, lt=0.5)


def findings(result):
    yield f"{result.labels['factor'][abs(result['swing'][0]).argmax()]} swings it most."


class Swing(Method):
    Keys = SwingKeys
    runs_per_row = 2
    variables = {"swing": Variable(BY_FACTOR, "change from the low to the high tail")}
    presentation = Presentation(
        main_variable="swing",
        tables=lambda result: ranked_tables(result, "swing", {"swing": ("swing", ".3f")}),
        findings=findings,
        figures={
            "swings": Kind(
                partial(signed_bars, variable="swing", label="swing"), having("swing"), "Swings."
            )
        },
        paragraph="Factors were moved one at a time (Eschenbach 1992), in {runs} runs.",
        sources={"Eschenbach 1992": "Interfaces 22, 40-46"},
    )

    def __init__(self, study):
        super().__init__(study)
        self.factors = study.factors(groups=False)
        self.factor_names = [factor.name for factor in self.factors]
        self.evaluator = study.evaluator(study.start(self.factor_names))
        self.edges = np.arange(len(self.factors) + 1)

    def compute(self, chunk):
        factor, tail = self.factors[chunk], self.study.keys.tail
        ends = factor.quantile(np.array([tail, 1 - tail]))
        return self.run_piece(medians(self.factors) | {factor.name: ends}, 2)

    def summarise(self, pieces, result):
        self.add_output_axes(result)
        result.add_axis("factor", self.factor_names)
        put_indices(result, "swing", np.array([p["Y"][1] - p["Y"][0] for p in pieces]))
        result.attrs["runs"] = self.runs

    def stored_values(self):
        return len(self.factors) * self.evaluator.width
