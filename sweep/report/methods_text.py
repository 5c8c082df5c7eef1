"""The paragraph that says how a result was computed, with its sources."""

from collections.abc import Mapping
from typing import Any

_SOURCES = {
    "Saltelli 2002": "Computer Physics Communications 145, 280-297",
    "Saltelli et al. 2010": "Computer Physics Communications 181, 259-270",
    "Jansen 1999": "Computer Physics Communications 117, 35-43",
    "Marino et al. 2008": "Journal of Theoretical Biology 254, 178-196",
    "Benjamini and Hochberg 1995": "Journal of the Royal Statistical Society B 57, 289-300",
    "Morris 1991": "Technometrics 33, 161-174",
    "Saltelli et al. 1999": "Technometrics 41, 39-56",
    "Herman and Usher 2017": "Journal of Open Source Software 2, 97",
    "van den Driessche and Watmough 2002": "Mathematical Biosciences 180, 29-48",
    "Castillo-Chavez and Song 2004": "Mathematical Biosciences and Engineering 1, 361-404",
    "Branch et al. 1999": "SIAM Journal on Scientific Computing 21, 1-23",
    "Dormand and Prince 1980": "Journal of Computational and Applied Mathematics 6, 19-26",
    "Tsitouras 2011": "Computers & Mathematics with Applications 62, 770-775",
    "Hairer et al. 1993": "Solving Ordinary Differential Equations I, second edition, Springer",
    "Steinebach 2023": "BIT Numerical Mathematics 63, 27",
}
_EQUILIBRIA = (
    "R0 is the spectral radius of the next-generation matrix (van den Driessche and Watmough "
    "2002), unless the model declares it. Equilibria were found by Newton's method, and judged "
    "by the eigenvalues of the Jacobian."
)
_METHODS = {
    "simulate": "The model was run for {runs:,} parameter set(s).",
    "table": "The model was run for each of the {runs:,} rows of a table.",
    "grid": "The model was run at each of the {runs:,} points of a grid.",
    "sobol": (
        "Sobol indices were estimated (Saltelli 2002; Saltelli et al. 2010; Jansen 1999) from "
        "{runs:,} runs, on {samples:,} base samples of a scrambled Sobol sequence with seed "
        "{seed}. The 95% intervals come from the {intervals}."
    ),
    "prcc": (
        "Partial rank correlation coefficients (Marino et al. 2008) were computed on a Latin "
        "hypercube of {samples:,} samples with seed {seed}. Intervals use Fisher's transformation, "
        "and p-values are adjusted over the factors (Benjamini and Hochberg 1995)."
    ),
    "morris": (
        "Elementary effects (Morris 1991) were computed by SALib (Herman and Usher 2017) on "
        "{samples:,} trajectories with seed {seed}."
    ),
    "efast": (
        "Indices were estimated by the extended Fourier amplitude test (Saltelli et al. 1999) in "
        "SALib (Herman and Usher 2017), from {runs:,} runs with seed {seed}."
    ),
    "local": "Normalised forward sensitivity indices come from extrapolated central differences.",
    "map": "The regime was determined at each of {runs:,} points.",
    "bifurcation": (
        "Branches were followed by pseudo-arclength continuation. The coefficients a and b come "
        "from centre manifold theory (Castillo-Chavez and Song 2004)."
    ),
    "fit": (
        "The sum of squares was screened on a Latin hypercube of {samples:,} starts with seed "
        "{seed}, and the best were refined by bounded least squares (Branch et al. 1999). "
        "Standard errors assume independent errors of one variance."
    ),
}
_RK45 = "the Dormand-Prince 5(4) pair (Dormand and Prince 1980)"
_STIFF = "the Rosenbrock method Rodas5P (Steinebach 2023)"
_SOLVERS = {
    "auto": _RK45,
    "rk45": _RK45,
    "tsit5": "Tsitouras's 5(4) pair (Tsitouras 2011)",
    "dop853": "DOP853 (Hairer et al. 1993)",
    "stiff": _STIFF,
}


def methods_paragraph(attrs: Mapping[str, Any], study: Mapping[str, Any]) -> tuple[str, list[str]]:
    """The text, and the sources that it cites."""
    method, solver = attrs["method"], study.get("solver", {})
    parts = [_METHODS[method].format_map(attrs)]
    steady = method in ("map", "bifurcation")
    timed = not steady and (method == "fit" or "t_end" in study or "times" in study)
    if steady or any(
        word in str(study.get("outputs", "" if timed else "R0")) for word in ("R0", "endemic")
    ):
        parts.append(_EQUILIBRIA)
    if timed and solver["method"] == "rk4":
        parts.append(f"The equations were integrated by classical RK4 with step {solver['dt']:g}.")
    elif timed:
        parts.append(
            f"The equations were integrated by {_SOLVERS[solver['method']]}, with relative "
            f"tolerance {solver['rtol']:g} and absolute tolerance {solver['atol']:g}."
        )
    if stiff := attrs.get("stiff_runs"):
        parts.append(f"{stiff:,} stiff runs were integrated by {_STIFF}.")
    text = " ".join(parts)
    return text, [f"{name}. {place}." for name, place in _SOURCES.items() if name in text]
