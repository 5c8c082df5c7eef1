"""Tables, findings and figures of the runs themselves."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sweep.drawing.canvas import (
    BLUE,
    MOST_LINES,
    Figure,
    legend,
    line_style,
    literal,
    panels,
    time_label,
)
from sweep.drawing.plane import Plane
from sweep.drawing.presentation import Kind
from sweep.drawing.run_labels import run_labels
from sweep.drawing.tables import (
    MOST_READ_VALUES,
    MOST_TOLD_OUTPUTS,
    Table,
    chosen_labels,
    figure,
    output_titles,
)
from sweep.results.result import Result
from sweep.tables.numerals import is_numeral

_MOST_LISTED_RUNS = 12


def _spread_of_runs(result: Result, last_only: bool) -> tuple[NDArray[np.float64], bool]:
    """Y as (runs, outputs[, times]), and whether it is thinned to fit in memory."""
    stored = result.arrays["Y"]
    kept = stored.shape[result.dimensions["Y"].index("output") :]
    step = -(-stored.size // MOST_READ_VALUES) or 1
    values = np.asarray(stored[::step]).reshape(-1, *kept)
    return (values[..., -1] if last_only and result.time else values), step > 1


def _run_names(result: Result) -> list[str]:
    """What sets each of a few runs apart."""
    axes = result.dimensions["status"]
    if "X" in result:
        names, points = result.labels["input"], result["X"]
    elif axes != ("run",):
        grids = np.meshgrid(*(result.labels[axis] for axis in axes), indexing="ij")
        names, points = axes, np.column_stack([grid.ravel() for grid in grids])
    else:
        return ["baseline"] if result.sizes["run"] == 1 else [*map(str, range(result.sizes["run"]))]
    settings = [", ".join(f"{n} = {v:g}" for n, v in zip(names, p, strict=True)) for p in points]
    labels = run_labels(result)
    for run, setting in enumerate(settings):
        # A bare number would say nothing without its heading.
        words = [f"{h} {c[run]}" if is_numeral(c[run]) else c[run] for h, c in labels.items()]
        if any(words):
            settings[run] = f"{', '.join(filter(None, words))}: {setting}"
    return settings


def _sound_without_value(result: Result) -> NDArray[np.int64]:
    """For each output, the runs that did not fail and yet end with no finite value of it."""
    stored, counts = result.arrays["Y"], np.zeros(result.sizes["output"], np.int64)
    step = max(MOST_READ_VALUES * len(stored) // max(stored.size, 1), 1)
    for first in range(0, len(stored), step):
        rows = slice(first, first + step)
        values = np.asarray(stored[rows, ..., -1] if result.time else stored[rows])
        sound = np.asarray(result.arrays["status"][rows]) == 0
        counts += (~np.isfinite(values[sound])).sum(axis=0)
    return counts


def run_tables(result: Result) -> Iterator[Table]:
    values, thinned = _spread_of_runs(result, last_only=True)
    titles = output_titles(result)
    if len(values) <= _MOST_LISTED_RUNS and not thinned:
        rows = [
            [name, *map(figure, run)] for name, run in zip(_run_names(result), values, strict=True)
        ]
        yield Table("Outputs", ["run", *titles], rows)
        return
    rows = []
    for title, column in zip(titles, values.T, strict=True):
        finite = column[np.isfinite(column)]
        quantiles = np.quantile(finite, [0, 0.05, 0.5, 0.95, 1]) if finite.size else [np.nan] * 5
        rows.append([title, *map(figure, quantiles)])
    title = f"Outputs over {'a sample of ' * thinned}{len(values):,} runs"
    header = ["output", "least", "5%", "median", "95%", "greatest"]
    if (lacking := _sound_without_value(result)).any():
        header.append("left out as NaN or infinite")
        runs = result.arrays["status"].size
        rows = [[*row, f"{n:,} of {runs:,}"] for row, n in zip(rows, lacking, strict=True)]
    yield Table(title, header, rows)


def run_findings(result: Result) -> Iterator[str]:
    values = _spread_of_runs(result, last_only=True)[0]
    for title, column in zip(output_titles(result)[:MOST_TOLD_OUTPUTS], values.T, strict=False):
        finite = column[np.isfinite(column)]
        if finite.size > 1:
            median = np.median(finite)
            yield (
                f"{title} ranges from {finite.min():.4g} to {finite.max():.4g}; the median is "
                f"{median:.4g}."
            )
        else:
            yield f"{title} is {finite[0]:.6g}." if finite.size else f"{title} has no value."
    for title, count in zip(output_titles(result), _sound_without_value(result), strict=True):
        if count:
            yield f"This leaves out {count:,} run(s) with status 0 where {title} is not finite."


def _trajectories(result: Result, outputs: Sequence[int]) -> Figure:
    (values, thinned), time = _spread_of_runs(result, last_only=False), result.labels["time"]
    figure, axes = panels([""] * len(outputs), 2.7)
    entries, few = {}, len(values) <= MOST_LINES and not thinned
    for panel, i, label in zip(axes, outputs, chosen_labels(result, outputs), strict=True):
        panel.set(xlabel=time_label(result), ylabel=literal(label, 28))
        sound = values[~np.isnan(values[:, i]).all(axis=1), i]
        if few:
            for k, name in enumerate(_run_names(result)):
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


def _histograms(result: Result, outputs: Sequence[int]) -> Figure:
    values = _spread_of_runs(result, last_only=True)[0]
    figure, axes = panels([""] * len(outputs), 2.7)
    for panel, i in zip(axes, outputs, strict=True):
        finite = values[np.isfinite(values[:, i]), i]
        flat = finite.size and np.ptp(finite) <= 1e-12 * abs(finite).max()
        panel.hist(
            np.full_like(finite, finite[0]) if flat else finite, 1 if flat else 30, color=BLUE
        )
        panel.set(xlabel=literal(output_titles(result)[i]), ylabel="runs")
    return figure


def _grid(result: Result, outputs: Sequence[int]) -> Figure:
    plane = Plane(result, result.dimensions["status"])
    figure, axes = panels([""] * len(outputs), 3, 3.9)
    last = [result.sizes["time"] - 1] if result.time else []
    for panel, i in zip(axes, outputs, strict=True):
        plane.draw(panel, plane.of("Y", i, *last), output_titles(result)[i])
    plane.dress(figure, axes)
    return figure


RUN_FIGURES = {
    "trajectories": Kind(_trajectories, lambda r: "Y" in r and bool(r.time), "Outputs over time."),
    "grid": Kind(_grid, lambda r: "Y" in r and "run" not in r.sizes, "Outputs over the grid."),
    "histogram": Kind(
        _histograms,
        lambda r: "Y" in r and "run" in r.sizes and not r.time,
        "Spread of the outputs.",
    ),
}
