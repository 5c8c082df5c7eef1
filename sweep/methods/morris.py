"""`morris`: screening by elementary effects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field
from SALib.analyze.morris import analyze
from SALib.sample.morris import sample

from sweep.errors import InputError
from sweep.methods.common.screening import Array, Screening
from sweep.study.factors import Factor
from sweep.study.study import Study, StudyKeys
from sweep.tables.keys import Count


class MorrisKeys(StudyKeys):
    samples: Count = Field(ge=2, description="the number of trajectories, as samples = 100")
    levels: Count = Field(4, le=1000, multiple_of=2)


class Morris(Screening):
    Keys = MorrisKeys
    variables = ("mu", "mu_star", "sigma", "mu_star_conf")
    block_name = "trajectories"

    def __init__(self, study: Study) -> None:
        super().__init__(study, study.factors())
        if len(self.groups) == 1 < len(self.factors):
            raise InputError("[factors]: all are in one group. Make two or more, or none.")
        self.block_runs = len(self.groups) + 1
        self.cut(study.keys.samples * self.block_runs)
        self.unit = sample(self.problem(), study.keys.samples, study.keys.levels, seed=study.seed)

    def probabilities(self, factor: Factor, unit: Array) -> Array:
        levels = self.study.keys.levels
        if np.isfinite(factor.support).all():
            return np.clip(unit, 0, 1)
        return (unit * (levels - 1) + 0.5) / levels

    def analyse(self, unit: Array, values: Array) -> Mapping[str, Any]:
        levels = self.study.keys.levels
        return analyze(self.problem(), unit, values, num_levels=levels, seed=self.study.seed)
