"""Which figures a result has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from sweep.drawing import indices
from sweep.drawing import runs as states
from sweep.errors import InputError, suggestion
from sweep.results.result import Result

MOST_PANELS = 12


@dataclass(frozen=True)
class Kind:
    draw: Callable[[Result, Sequence[int]], Figure]
    applies: Callable[[Result], bool]
    caption: str


def _has(name: str) -> Callable[[Result], bool]:
    return lambda result: name in result


def _has_indices_in_time(result: Result) -> bool:
    return bool(result.time) and "factor" in result.sizes and "fitted" not in result


# The first that applies is a result's main figure.
KINDS = {
    "time": Kind(
        indices.over_time, _has_indices_in_time, "Influence of the leading factors over time."
    ),
    "indices": Kind(indices.variance_bars, _has("S1"), "Share of the variance due to each factor."),
    "pairs": Kind(indices.pairs, _has("S2"), "Share of the variance due to each pair of factors."),
    "convergence": Kind(
        indices.convergence, _has("ST_history"), "Total indices as the samples double."
    ),
    "tornado": Kind(
        indices.signed_bars, _has("prcc"), "Partial rank correlation with each factor."
    ),
    "scatter": Kind(
        indices.rank_scatter, _has("factor_ranks"), "Ranks against the leading factors."
    ),
    "plane": Kind(
        indices.morris_plane, _has("mu_star"), "Mean size and spread of the elementary effects."
    ),
    "elasticity": Kind(
        indices.signed_bars, _has("elasticity"), "Percent change for 1% more of a factor."
    ),
    "map": Kind(
        states.regime_map, _has("regime"), "Where infection dies out, persists, or does either."
    ),
    "bifurcation": Kind(states.bifurcation, _has("branch"), "Equilibria along the factor."),
    "fit": Kind(states.fit, _has("fitted"), "The data and the fitted model."),
    "trajectories": Kind(
        states.trajectories, lambda r: "Y" in r and bool(r.time), "Outputs over time."
    ),
    "grid": Kind(
        states.grid, lambda r: "Y" in r and "run" not in r.sizes, "Outputs over the grid."
    ),
    "histogram": Kind(
        states.histograms,
        lambda r: "Y" in r and "run" in r.sizes and not r.time,
        "Spread of the outputs.",
    ),
}


def kinds_of(result: Result) -> list[str]:
    return [name for name, kind in KINDS.items() if kind.applies(result)]


def draw(result: Result, kind: str | None = None, outputs: Sequence[str] | None = None) -> Figure:
    kinds, labels = kinds_of(result), [str(label) for label in result.labels.get("output", ())]
    if not kinds:
        raise InputError("there is nothing to draw in this. Give a whole result.")
    if kind is not None and kind not in kinds:
        raise InputError(f'kind: this result has no figure "{kind}". {suggestion(kind, kinds)}')
    for label in outputs or ():
        if label not in labels:
            raise InputError(f'outputs: the result has no "{label}". {suggestion(label, labels)}')
    figure = KINDS[kind or kinds[0]].draw(
        result, [*map(labels.index, outputs or labels[:MOST_PANELS])]
    )
    if not outputs and len(labels) > MOST_PANELS:
        figure.suptitle(f"The first {MOST_PANELS} of {len(labels)} outputs", fontsize=10)
    return figure
