"""A Latin hypercube, whose runs are ranked on disk."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from sweep.errors import InputError, RunsFailed
from sweep.methods.common.diagnosis import settle_failures, warn_of_flat_outputs
from sweep.methods.common.latin import MOST_SAMPLES, LatinHypercube
from sweep.methods.common.method import Method
from sweep.methods.common.runs import RUN_VARIABLES, RunStore
from sweep.methods.common.tally import Piece
from sweep.methods.prcc.presentation import PRESENTATION, VARIABLES
from sweep.methods.prcc.rank_correlation import (
    ColumnFile,
    centred_ranks,
    column_file,
    require_enough,
    write_prcc,
)
from sweep.results.result import Result
from sweep.study.audit import sample_size
from sweep.study.factors import DUMMY, Factor, medians
from sweep.study.study import Study, StudyKeys
from sweep.tables.arrays import Columns
from sweep.tables.keys import Count


class PrccKeys(StudyKeys):
    samples: Count = Field(le=MOST_SAMPLES, description="the number of runs, as samples = 1000")
    dummy: bool = False


class Prcc(Method):
    Keys = PrccKeys
    variables, presentation = VARIABLES | RUN_VARIABLES, PRESENTATION

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.factors = study.factors(dummy=study.keys.dummy, groups=False)
        self.factor_names = [factor.name for factor in self.factors]
        self.evaluator = study.evaluator(study.start(self.factor_names))
        if study.keys.dummy:
            self.factors.append(Factor(DUMMY, DUMMY, lambda u: u, whole=False))
        require_enough(study.keys.samples, len(self.factors))
        self.cut_evenly(study.keys.samples, self.evaluator.width + len(self.factors))
        self.design = LatinHypercube(self.factors, study.keys.samples, study.seed)

    def compute(self, chunk: int) -> Piece:
        first, end = self.rows(chunk)
        strata = self.design.strata(first, end)
        piece = self.run_piece(self.design.values(strata), end - first, finite=True)
        return piece | {"strata": strata}

    def summarise(self, pieces: Iterator[Piece], result: Result) -> None:
        self.add_output_axes(result)
        width, count = self.evaluator.width, len(self.factors)
        with (
            column_file(width, self.runs, np.float64, result.scratch) as outputs,
            column_file(count + width, self.runs, np.int32, result.scratch) as ranks,
        ):
            outputs.length = ranks.length = self._collect(pieces, result, outputs, ranks)
            for j, factor in enumerate(self.factors):
                if factor.whole or ranks.length < self.runs:
                    strata = (ranks.read(j) + np.int32(self.runs - 1)) // 2
                    values = self.design.within(j, strata) if factor.whole else strata
                    ranks.write(j, 0, centred_ranks(values))
            mean, variance = np.empty((2, width))
            for i in range(width):
                values = outputs.read(i)
                with np.errstate(all="ignore"):
                    mean[i], variance[i] = values.mean(), values.var()
                ranks.write(count + i, 0, centred_ranks(values))
            noise, rtol = self.evaluator.noise(medians(self.factors)), self.evaluator.relative_error
            flat = warn_of_flat_outputs(result, mean, variance, noise, rtol)
            write_prcc(result, ranks, [factor.name for factor in self.factors], flat)
        result.attrs["samples"] = self.runs

    def _collect(
        self, pieces: Iterator[Piece], result: Result, outputs: ColumnFile, ranks: ColumnFile
    ) -> int:
        """Write the good runs to disk by column, and return how many there are."""
        tally, kept, store = self.tally(), 0, None
        if self.study.keys.keep_runs:
            result.add_axis("run", self.runs)
            store = RunStore(result, ["run"], [factor.name for factor in self.factors])
        for piece in pieces:
            tally.merge(piece)
            if store:
                values = self.design.values(piece["strata"])
                store.append(piece | {"X": np.column_stack([*values.values()])})
            sound = piece["status"] == 0
            rows = slice(None) if sound.all() else sound
            # Each stratum is hit once, so but for ties and failures the strata are the ranks.
            centred = 2 * piece["strata"] - np.int32(self.runs - 1)
            for file, columns in ((outputs, piece["Y"].T), (ranks, centred)):
                for i, column in enumerate(columns):
                    file.write(i, kept, column[rows])
            kept += int(sound.sum())
        try:
            require_enough(kept, len(self.factors))
        except InputError:
            raise RunsFailed(f"{tally.report()}\nToo few are left to estimate anything.") from None
        settle_failures(tally, self.study.keys.on_failure, self.runs - kept, "samples", result)
        return kept

    def audited_runs(self) -> tuple[Columns, int]:
        count = sample_size(self.runs)
        return self.design.values(self.design.strata(0, count)), count

    def stored_values(self) -> int:
        per_run = self.evaluator.width + len(self.factors)
        return per_run * (1000 + self.runs * bool(self.study.keys.keep_runs))

    def summary_bytes(self) -> int:
        return 40 * self.runs
