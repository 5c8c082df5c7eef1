"""Every variable that a result may hold. The table in docs/results.md is made from this."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.ensemble.status import MEANINGS
from sweep.equilibria.regimes import REGIMES


@dataclass(frozen=True)
class Variable:
    """`dimensions` is for readers: brackets mark one that is there only with `times`."""

    methods: str
    dimensions: str
    meaning: str
    dtype: Any = np.float64
    flags: dict[int, str] | None = None

    @property
    def attributes(self) -> dict[str, Any]:
        if self.flags is None:
            return {"long_name": self.meaning}
        return {
            "long_name": self.meaning,
            "flag_values": np.array(list(self.flags), self.dtype),
            "flag_meanings": " ".join(self.flags.values()),
        }


_INDEX = "output, factor[, time]"
_PAIR = "output, factor, factor2[, time]"
_HISTORY = "samples, output, factor[, time]"
_RUNS = "simulate, grid, table, or keep_runs"

VARIABLES = {
    "Y": Variable(_RUNS, "run or the axes, output[, time]", "outputs of each run"),
    "status": Variable(_RUNS, "run or the axes", "how each run ended", np.int8, MEANINGS),
    "X": Variable("simulate, table, or keep_runs", "run, input", "factor values of each run"),
    "S1": Variable("sobol, efast", _INDEX, "first-order index"),
    "S1_conf": Variable("sobol, efast", _INDEX, "95% half-width of S1"),
    "ST": Variable("sobol, efast", _INDEX, "total index"),
    "ST_conf": Variable("sobol, efast", _INDEX, "95% half-width of ST"),
    "S2": Variable("sobol", _PAIR, "second-order index, above the diagonal"),
    "S2_conf": Variable("sobol", _PAIR, "95% half-width of S2"),
    "S1_history": Variable("sobol", _HISTORY, "S1 at each doubling of the samples"),
    "S1_conf_history": Variable("sobol", _HISTORY, "S1_conf at each doubling of the samples"),
    "ST_history": Variable("sobol", _HISTORY, "ST at each doubling of the samples"),
    "ST_conf_history": Variable("sobol", _HISTORY, "ST_conf at each doubling of the samples"),
    "output_mean": Variable("sobol", "output[, time]", "mean of the output"),
    "output_variance": Variable("sobol", "output[, time]", "variance of the output"),
    "prcc": Variable("prcc", _INDEX, "partial rank correlation coefficient"),
    "prcc_low": Variable("prcc", _INDEX, "lower end of the 95% interval"),
    "prcc_high": Variable("prcc", _INDEX, "upper end of the 95% interval"),
    "p_value": Variable("prcc", _INDEX, "two-sided p-value of no correlation"),
    "p_adjusted": Variable(
        "prcc", _INDEX, "p-value adjusted over the factors (Benjamini-Hochberg)"
    ),
    "factor_ranks": Variable("prcc", "point, factor", "ranks of the first 1,000 runs, from 0 to 1"),
    "output_ranks": Variable("prcc", "point, output[, time]", "ranks of those runs' outputs"),
    "mu": Variable("morris", _INDEX, "mean elementary effect"),
    "mu_star": Variable("morris", _INDEX, "mean absolute elementary effect"),
    "mu_star_conf": Variable("morris", _INDEX, "95% half-width of mu_star"),
    "sigma": Variable("morris", _INDEX, "standard deviation of the elementary effects"),
    "elasticity": Variable("local", _INDEX, "normalised forward sensitivity index"),
    "value": Variable("local", "output[, time]", "output at the baseline"),
    "R0": Variable("map", "the axes", "basic reproduction number"),
    "regime": Variable("map", "the axes", "which states are stable", np.int8, REGIMES),
    "prevalence": Variable("map", "the axes", "prevalence at the highest stable equilibrium"),
    "growth_rate": Variable("map", "the axes", "growth rate of infection at the free state"),
    "endemic": Variable("map", "the axes, state", "highest stable endemic state"),
    "unstable": Variable("map", "the axes, state", "highest unstable endemic state"),
    "endemic_eigenvalue": Variable("map", "the axes", "largest real part of one at `endemic`"),
    "unstable_eigenvalue": Variable("map", "the axes", "largest real part of one at `unstable`"),
    "threshold": Variable("bifurcation", "", "factor value at which R0 is 1"),
    "fold": Variable("bifurcation", "", "factor value at which two endemic states merge"),
    "critical_R0": Variable("bifurcation", "", "R0 at the fold"),
    "a": Variable("bifurcation", "", "Castillo-Chavez and Song's a: backward if positive"),
    "b": Variable("bifurcation", "", "Castillo-Chavez and Song's b"),
    "branch": Variable("bifurcation", "point", "number of the branch; 0 is free", np.int32),
    "branch_value": Variable("bifurcation", "point", "factor value along the branches"),
    "branch_R0": Variable("bifurcation", "point", "R0 along the branches"),
    "branch_prevalence": Variable("bifurcation", "point", "prevalence along the branches"),
    "branch_state": Variable("bifurcation", "point, state", "equilibrium along the branches"),
    "branch_stable": Variable(
        "bifurcation",
        "point",
        "stability along the branches",
        np.int8,
        {0: "unstable", 1: "stable"},
    ),
    "estimate": Variable("fit", "factor", "best-fitting value"),
    "standard_error": Variable("fit", "factor", "standard error of the estimate"),
    "identifiable": Variable(
        "fit", "factor", "whether the data pin it down", np.int8, {0: "no", 1: "yes"}
    ),
    "sse": Variable("fit", "", "sum of squared residuals"),
    "fitted": Variable("fit", "output, time", "outputs at the estimates"),
    "observation_time": Variable("fit", "observation", "time of each row of the data"),
    "observed": Variable("fit", "observation, output", "the data"),
    "residual": Variable("fit", "observation, output", "the data less the fit"),
}
