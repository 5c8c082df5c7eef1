"""A bifurcation's variables, table, findings and figure."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.drawing.canvas import BLACK, BLUE, VERMILION, Figure, legend, literal, panels
from sweep.drawing.presentation import Kind, Presentation, having
from sweep.drawing.tables import Table, figure
from sweep.results.result import Result
from sweep.results.variable import Variable

VARIABLES = {
    "threshold": Variable("", "factor value at which R0 is 1"),
    "fold": Variable("", "factor value at which two endemic states merge"),
    "critical_R0": Variable("", "R0 at the fold"),
    "a": Variable("", "Castillo-Chavez and Song's a: backward if positive"),
    "b": Variable("", "Castillo-Chavez and Song's b"),
    "branch": Variable("point", "number of the branch; 0 is free", np.int32),
    "branch_value": Variable("point", "factor value along the branches"),
    "branch_R0": Variable("point", "R0 along the branches"),
    "branch_prevalence": Variable("point", "prevalence along the branches"),
    "branch_state": Variable("point, state", "equilibrium along the branches"),
    "branch_stable": Variable(
        "point", "stability along the branches", np.int8, {0: "unstable", 1: "stable"}
    ),
}


def _tables(result: Result) -> Iterator[Table]:
    rows = [[n, figure(result[n], ".8g")] for n in ("threshold", "fold", "critical_R0", "a", "b")]
    rows.append(["direction", result.attrs["direction"]])
    yield Table(f"Bifurcation along {result.attrs['factor']}", ["quantity", "value"], rows)


def _findings(result: Result) -> Iterator[str]:
    factor, threshold, fold = result.attrs["factor"], result["threshold"], result["fold"]
    if np.isnan(threshold):
        yield f"R0 does not pass 1 in this range of {factor}."
    else:
        direction = result.attrs["direction"].replace("none", "of no clear direction")
        yield f"R0 passes 1 at {factor} = {threshold:.6g}, where the bifurcation is {direction}."
    if np.isfinite(fold):
        at_r0 = f", where R0 is {result['critical_R0']:.4g}" * bool(
            np.isfinite(result["critical_R0"])
        )
        yield f"Two endemic states merge and vanish at {factor} = {fold:.6g}{at_r0}."


def _figure(result: Result, outputs: Sequence[int]) -> Figure:
    from matplotlib.lines import Line2D

    figure, (panel,) = panels([""], 3.6)
    branch, stable = result["branch"], result["branch_stable"]
    x, y = result["branch_value"], result["branch_prevalence"]
    styles: dict[int, Any] = {1: {"color": BLUE}, 0: {"color": VERMILION, "linestyle": "--"}}
    cuts = np.flatnonzero((np.diff(branch) != 0) | (np.diff(stable) != 0)) + 1
    for first, end in zip([0, *cuts], [*cuts, len(x)], strict=True) if len(x) else ():
        end += end < len(x) and branch[end] == branch[first]
        panel.plot(x[first:end], y[first:end], **styles[stable[first]])
    entries = {"stable": Line2D([], [], **styles[1]), "unstable": Line2D([], [], **styles[0])}
    for name, marker, chosen in (("threshold", "o", branch == 0), ("fold", "s", branch > 0)):
        if np.isfinite(value := result[name]):
            height = y[chosen][abs(x[chosen] - value).argmin()]
            (entries[f"{name} {value:.5g}"],) = panel.plot(
                value, height, marker, color=BLACK, markersize=5
            )
    panel.set(xlabel=literal(result.attrs["factor"]), ylabel="prevalence at equilibrium")
    legend(figure, entries, 2)
    return figure


PRESENTATION = Presentation(
    main_variable="branch",
    tables=_tables,
    findings=_findings,
    figures={"bifurcation": Kind(_figure, having("branch"), "Equilibria along the factor.")},
    paragraph=(
        "Branches were followed by pseudo-arclength continuation. The coefficients a and b come "
        "from centre manifold theory (Castillo-Chavez and Song 2004)."
    ),
    sources={
        "Castillo-Chavez and Song 2004": "Mathematical Biosciences and Engineering 1, 361-404",
    },
    rests_on="equilibria",
)
