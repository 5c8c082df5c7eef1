"""Figures of sensitivity indices. Each takes a result and the positions of the outputs to show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sweep.drawing.canvas import (
    BLACK,
    BLUE,
    GREY,
    MOST_LINES,
    ORANGE,
    VERMILION,
    legend,
    line_style,
    literal,
    panels,
    time_label,
)
from sweep.drawing.tables import at_last_time, output_titles, ranking
from sweep.results.result import Result

_MOST_BARS, _SCATTERED_FACTORS, _SCATTERED_OUTPUTS, _NAMED_POINTS = 40, 4, 6, 10
_INDEX_NAMES = {
    "ST": "total index ST",
    "prcc": "PRCC",
    "mu_star": "mu*",
    "elasticity": "elasticity",
}
_WHISKERS = {"ecolor": BLACK, "elinewidth": 0.8}


def _titles(result: Result, outputs: Sequence[int]) -> list[str]:
    return [output_titles(result)[i] for i in outputs]


def _bar_panels(
    result: Result, outputs: Sequence[int], by: str, pitch: float
) -> tuple[Figure, list[Any]]:
    """A figure, and for each output its panel and its factors from the top down."""
    bars = min(result.sizes["factor"], _MOST_BARS)
    figure, axes = panels(_titles(result, outputs), height=1.1 + pitch * bars)
    ranked = []
    for panel, i in zip(axes, outputs, strict=True):
        values = at_last_time(result, by)[i]
        order = ranking(values)[:bars]
        panel.set_yticks(
            range(bars), [literal(name, 20) for name in result.labels["factor"][order]]
        )
        panel.set_ylim(bars - 0.4, -0.6)
        panel.axvline(0, color=BLACK, linewidth=0.6)
        if np.isnan(values).all():
            panel.set_xticks([])
            panel.text(0.5, 0.5, "constant or undefined", ha="center", transform=panel.transAxes)
        ranked.append((panel, i, order))
    return figure, ranked


def variance_bars(result: Result, outputs: Sequence[int]) -> Figure:
    figure, ranked = _bar_panels(result, outputs, "ST", 0.22)
    series = (("S1", "S1, alone", -0.2, ORANGE), ("ST", "ST, with interactions", 0.2, BLUE))
    entries = {}
    for panel, i, order in ranked:
        for name, label, offset, colour in series:
            values, widths = (at_last_time(result, v)[i, order] for v in (name, f"{name}_conf"))
            entries[label] = panel.barh(
                np.arange(len(order)) + offset,
                values,
                0.4,
                xerr=widths,
                color=colour,
                error_kw=_WHISKERS,
            )
        panel.set_xlabel("share of variance, with 95% interval")
    legend(figure, entries)
    return figure


def signed_bars(result: Result, outputs: Sequence[int]) -> Figure:
    name = "prcc" if "prcc" in result else "elasticity"
    figure, ranked = _bar_panels(result, outputs, name, 0.19)
    for panel, i, order in ranked:
        values, reach = at_last_time(result, name)[i, order], None
        if name == "prcc":
            reach = [
                abs(at_last_time(result, e)[i, order] - values) for e in ("prcc_low", "prcc_high")
            ]
            panel.set_xlim(-1.03, 1.03)
        colours = np.where(values > 0, VERMILION, BLUE)
        panel.barh(range(len(order)), values, 0.7, xerr=reach, color=colours, error_kw=_WHISKERS)
        panel.set_xlabel("PRCC, with 95% interval" if name == "prcc" else "elasticity")
    return figure


def pairs(result: Result, outputs: Sequence[int]) -> Figure:
    count = min(result.sizes["factor"], _MOST_BARS)
    side = max(3.2, 1.4 + 0.15 * count)
    figure, axes = panels(_titles(result, outputs), side - 0.3, side + 0.4, 3 if count < 20 else 2)
    for panel, i in zip(axes, outputs, strict=True):
        s2, kept = (
            at_last_time(result, "S2")[i],
            np.sort(ranking(at_last_time(result, "ST")[i])[:count]),
        )
        square = np.fmax(s2, s2.T)[np.ix_(kept, kept)]
        reach = np.fmax.reduce(abs(square), axis=None, initial=0.01)
        image = panel.imshow(square, cmap="PuOr", vmin=-reach, vmax=reach)
        names = [literal(name, 20) for name in result.labels["factor"][kept]]
        panel.set_xticks(range(count), names, rotation=90, fontsize=8)
        panel.set_yticks(range(count), names, fontsize=8)
        figure.colorbar(image, ax=panel, label="S2", shrink=0.8)
    return figure


def _leading_lines(
    result: Result, outputs: Sequence[int], x: Any, values: Any, bands: Any
) -> tuple[Figure, list[Any]]:
    """`values` is (output, factor, x). The leading factors keep one style in all panels."""
    figure, axes = panels([result.labels["output"][i] for i in outputs])
    strength = np.fmax.reduce(abs(values[list(outputs)]), axis=(0, 2))
    styles = {j: line_style(k) for k, j in enumerate(ranking(strength)[:MOST_LINES])}
    entries = {}
    for panel, i in zip(axes, outputs, strict=True):
        for j, style in styles.items():
            (entries[result.labels["factor"][j]],) = panel.plot(
                x, values[i, j], marker="o" * (len(x) < 5), **style
            )
            if bands:
                panel.fill_between(
                    x, bands[0][i, j], bands[1][i, j], color=style["color"], alpha=0.15, lw=0
                )
        for j in set(range(values.shape[1])) - set(styles):
            (entries["other factors"],) = panel.plot(x, values[i, j], color=GREY, lw=0.6, zorder=1)
    legend(figure, entries)
    return figure, axes


def over_time(result: Result, outputs: Sequence[int]) -> Figure:
    name = next(name for name in _INDEX_NAMES if name in result)
    values, bands = result[name], None
    if name == "prcc":
        bands = result["prcc_low"], result["prcc_high"]
    elif f"{name}_conf" in result:
        bands = values - result[f"{name}_conf"], values + result[f"{name}_conf"]
    figure, axes = _leading_lines(result, outputs, result.labels["time"], values, bands)
    for panel in axes:
        panel.set(xlabel=time_label(result), ylabel=_INDEX_NAMES[name])
    return figure


def convergence(result: Result, outputs: Sequence[int]) -> Figure:
    values, widths = (
        np.moveaxis(at_last_time(result, n), 0, -1) for n in ("ST_history", "ST_conf_history")
    )
    figure, axes = _leading_lines(
        result, outputs, result.labels["samples"], values, (values - widths, values + widths)
    )
    for panel, title in zip(axes, _titles(result, outputs), strict=True):
        panel.set_xlim(result.labels["samples"][[0, -1]] * [0.8, 1.25])
        panel.set(
            xscale="log",
            xlabel="base samples",
            ylabel="ST, with 95% interval",
            title=literal(title),
        )
    return figure


def rank_scatter(result: Result, outputs: Sequence[int]) -> Figure:
    prcc, names = at_last_time(result, "prcc"), result.labels["factor"]
    across = min(_SCATTERED_FACTORS, len(names))
    cells = [(i, j) for i in outputs[:_SCATTERED_OUTPUTS] for j in ranking(prcc[i])[:across]]
    figure, axes = panels([f"PRCC {prcc[i, j]:.2f}" for i, j in cells], 2.3, 2.6, across)
    x, y = result["factor_ranks"], at_last_time(result, "output_ranks")
    for panel, (i, j) in zip(axes, cells, strict=True):
        panel.plot(x[:, j], y[:, i], ".", color=BLUE, markersize=2, rasterized=True)
        panel.set(
            xlabel=literal(f"rank of {names[j]}"),
            ylabel=literal(f"rank of {output_titles(result)[i]}", 24),
        )
    return figure


def morris_plane(result: Result, outputs: Sequence[int]) -> Figure:
    figure, axes = panels(_titles(result, outputs), 3.4, 3.8)
    for panel, i in zip(axes, outputs, strict=True):
        mean, width, sigma = (
            at_last_time(result, n)[i] for n in ("mu_star", "mu_star_conf", "sigma")
        )
        sigma = np.nan_to_num(sigma)
        panel.errorbar(mean, sigma, xerr=width, fmt="o", color=BLUE, markersize=4, elinewidth=0.8)
        panel.axline((0, 0), slope=1, color=GREY, linewidth=0.8, linestyle="--")
        named: list[Any] = []
        spots = np.column_stack([v / np.fmax.reduce(v, initial=1e-300) for v in (mean, sigma)])
        for j in ranking(mean)[:_NAMED_POINTS]:
            if all((abs(spots[j] - other) > (0.16, 0.06)).any() for other in named) and mean[j] > 0:
                name = literal(result.labels["factor"][j])
                panel.annotate(
                    name, (mean[j], sigma[j]), (3, 3), textcoords="offset points", fontsize=9
                )
                named.append(spots[j])
        panel.margins(0.12)
        panel.set(xlabel="mu*: influence", ylabel="sigma: curvature and interaction")
    return figure
