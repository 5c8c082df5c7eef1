"""Figures of runs, fits, maps and branches. Each takes a result and the outputs to show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep.drawing.canvas import (
    BLACK,
    BLUE,
    GREY,
    MOST_LINES,
    PURPLE,
    SKY,
    VERMILION,
    YELLOW,
    legend,
    line_style,
    literal,
    panels,
    time_label,
)
from sweep.drawing.tables import output_titles, run_names, spread_of_runs
from sweep.equilibria.regimes import REGIMES
from sweep.results.result import Result

_REGIME_COLOURS = dict(zip(REGIMES, (GREY, SKY, VERMILION, YELLOW, PURPLE), strict=True))
_MOST_PIXELS = 1000


def _labels(result: Result, outputs: Sequence[int]) -> list[str]:
    return [str(result.labels["output"][i]) for i in outputs]


def trajectories(result: Result, outputs: Sequence[int]) -> Figure:
    (values, thinned), time = spread_of_runs(result, last_only=False), result.labels["time"]
    figure, axes = panels([""] * len(outputs), 2.7)
    entries, few = {}, len(values) <= MOST_LINES and not thinned
    for panel, i, label in zip(axes, outputs, _labels(result, outputs), strict=True):
        panel.set(xlabel=time_label(result), ylabel=literal(label, 28))
        sound = values[~np.isnan(values[:, i]).all(axis=1), i]
        if few:
            for k, name in enumerate(run_names(result)):
                (entries[name],) = panel.plot(
                    time, values[k, i], marker="o" * (len(time) < 5), **line_style(k)
                )
        elif len(sound):
            with np.errstate(all="ignore"):
                bands = np.quantile(sound, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
            for k, name in enumerate(("90% of runs", "50% of runs")):
                entries[name] = panel.fill_between(
                    time, bands[k], bands[-1 - k], color=BLUE, alpha=0.15 + 0.15 * k, lw=0
                )
            (entries["median"],) = panel.plot(time, bands[2], color=BLUE)
    if len(entries) > 1:
        legend(figure, entries, 3 if max(map(len, entries)) < 20 else 1)
    return figure


def histograms(result: Result, outputs: Sequence[int]) -> Figure:
    values = spread_of_runs(result, last_only=True)[0]
    figure, axes = panels([""] * len(outputs), 2.7)
    for panel, i in zip(axes, outputs, strict=True):
        finite = values[np.isfinite(values[:, i]), i]
        flat = finite.size and np.ptp(finite) <= 1e-12 * abs(finite).max()
        panel.hist(
            np.full_like(finite, finite[0]) if flat else finite, 1 if flat else 30, color=BLUE
        )
        panel.set(xlabel=literal(output_titles(result)[i]), ylabel="runs")
    return figure


class Plane:
    """The two longest axes of a grid, sorted and thinned to what a page can show."""

    def __init__(self, result: Result, axes: Sequence[str]) -> None:
        self.result, self.axes = result, axes
        longest = sorted(axes, key=lambda axis: -result.sizes[axis])[:2]
        self.shown = [a for a in axes if a in longest and (result.sizes[a] > 1 or a == longest[0])]
        self.index = tuple(
            slice(None, None, -(-result.sizes[a] // _MOST_PIXELS))
            if a in self.shown
            else result.sizes[a] // 2
            for a in axes
        )
        thinned = [
            result.labels[a][i] for a, i in zip(axes, self.index, strict=True) if a in self.shown
        ]
        self.order = [np.argsort(values) for values in thinned]
        self.values = [np.sort(values) for values in thinned]

    def of(self, name: str, *rest: int) -> Any:
        return np.asarray(self.result.arrays[name][(*self.index, *rest)])[np.ix_(*self.order)]

    def dress(self, figure: Figure, axes: Sequence[Any]) -> None:
        for panel in axes:
            for name, values, side in zip(self.shown, self.values, "xy", strict=False):
                gaps = np.diff(values)
                logarithmic = len(values) > 2 and values[0] > 0 and gaps[-1] > 5 * gaps[0]
                panel.set(
                    **{
                        f"{side}label": literal(name),
                        f"{side}scale": "log" if logarithmic else "linear",
                    }
                )
                if len(self.shown) == 2 and len(values) < 8:
                    panel.set(**{f"{side}lim": (values[0], values[-1]), f"{side}ticks": values})
        fixed = [(a, i) for a, i in zip(self.axes, self.index, strict=True) if a not in self.shown]
        if fixed:
            told = ", ".join(f"{axis} = {self.result.labels[axis][i]:g}" for axis, i in fixed)
            figure.suptitle(literal(f"at {told}", 80), fontsize=10)

    def draw(self, panel: Any, values: Any, label: str) -> None:
        if values.ndim == 1:
            panel.plot(self.values[0], values, color=BLUE, marker="o" * (len(values) < 20))
            panel.set_ylabel(literal(label, 28))
        else:
            mesh = panel.pcolormesh(*self.values, values.T, rasterized=True)
            panel.figure.colorbar(mesh, ax=panel, label=literal(label, 28))


def grid(result: Result, outputs: Sequence[int]) -> Figure:
    plane = Plane(result, result.dimensions["status"])
    figure, axes = panels([""] * len(outputs), 3, 3.9)
    last = [result.sizes["time"] - 1] if result.time else []
    for panel, i in zip(axes, outputs, strict=True):
        plane.draw(panel, plane.of("Y", i, *last), output_titles(result)[i])
    plane.dress(figure, axes)
    return figure


def regime_map(result: Result, outputs: Sequence[int]) -> Figure:
    plane = Plane(result, result.dimensions["regime"])
    figure, (left, right) = panels(["Regime", "Prevalence at the highest stable state"], 3.8, 4.6)
    regime, r0 = plane.of("regime"), plane.of("R0")
    colours = {"cmap": ListedColormap([*_REGIME_COLOURS.values()]), "vmin": -1.5, "vmax": 3.5}
    entries: dict[str, Any] = {
        REGIMES[code].replace("_", " "): Patch(color=_REGIME_COLOURS[code])
        for code in np.unique(regime)
    }
    plane.draw(right, plane.of("prevalence"), "prevalence")
    if regime.ndim == 1:
        left.scatter(plane.values[0], np.nan_to_num(r0), c=regime, s=14, **colours)
        left.set_ylabel("R0 (0 where there is none)" if np.isnan(r0).any() else "R0")
        entries["R0 = 1"] = left.axhline(1, color=BLACK, linewidth=1.2)
    else:
        left.pcolormesh(*plane.values, regime.T, rasterized=True, **colours)
        if (r0 < 1).any() and (r0 > 1).any():
            for panel, colour in ((left, BLACK), (right, "white")):
                panel.contour(*plane.values, r0.T, [1], colors=colour, linewidths=1.2)
            entries["R0 = 1"] = Line2D([], [], color=BLACK, linewidth=1.2)
    plane.dress(figure, [left, right])
    legend(figure, entries, 6)
    return figure


def bifurcation(result: Result, outputs: Sequence[int]) -> Figure:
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


def fit(result: Result, outputs: Sequence[int]) -> Figure:
    figure, axes = panels([""] * len(outputs))
    for panel, i, label in zip(axes, outputs, _labels(result, outputs), strict=True):
        (curve,) = panel.plot(result.labels["time"], result["fitted"][i], color=BLUE)
        (data,) = panel.plot(
            result["observation_time"], result["observed"][:, i], "o", color=BLACK, markersize=3.5
        )
        panel.set(xlabel=time_label(result), ylabel=literal(label, 28))
    legend(figure, {"data": data, "fit": curve})
    return figure
