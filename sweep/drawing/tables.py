"""The tables that sum up each kind of result, as plain text for any medium."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.equilibria.regimes import REGIMES
from sweep.results.result import Result

_MOST_LISTED_RUNS = 12
_MOST_READ_VALUES = 2**23
_PAIRS, _NOTABLE_PAIR = 5, 0.01


@dataclass(frozen=True)
class Table:
    """The first column names the row, and the rest are figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def figure(value: float, spec: str = ".6g") -> str:
    return "NaN" if np.isnan(value) else format(value, f"z{spec}")


def headline(result: Result) -> str:
    attrs = result.attrs
    parts = [f"{attrs['method']} study of {attrs['model_name']}"]
    if "runs" in attrs:
        unit = "point" if attrs["method"] == "map" else "run"
        parts.append(f"{attrs['runs']:,} {unit}{'s' * (attrs['runs'] != 1)}")
    for key, what in (("failed_runs", "failed"), ("stiff_runs", "handed to the stiff solver")):
        if attrs.get(key):
            parts.append(f"{attrs[key]:,} {what}")
    if "samples" in attrs:
        parts.append(f"{attrs['samples']:,} samples, seed {attrs['seed']}")
    if attrs.get("target_reached"):
        parts.append(f"target of {attrs['target']:g} reached")
    return ", ".join([*parts, f"{attrs['seconds']:.2f} s"])


def at_last_time(result: Result, name: str) -> NDArray[Any]:
    return result[name][..., -1] if "time" in result.dimensions[name] else result[name]


def output_titles(result: Result) -> list[str]:
    when = f" at t = {result.labels['time'][-1]:g}" if result.time else ""
    return [f"{label}{when}" for label in result.labels["output"]]


def ranking(values: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.argsort(-abs(values), kind="stable")


def _ranked(result: Result, by: str, columns: dict[str, tuple[str, str]]) -> Iterator[Table]:
    """One table for each output. `columns` maps a variable to its heading and format."""
    values = {name: at_last_time(result, name) for name in columns}
    for i, title in enumerate(output_titles(result)):
        rows = [
            [factor, *(figure(values[name][i, j], spec) for name, (_, spec) in columns.items())]
            for j in ranking(values[by][i])
            for factor in [str(result.labels["factor"][j])]
        ]
        yield Table(title, ["factor", *(heading for heading, _ in columns.values())], rows)


def strongest_pairs(result: Result) -> list[tuple[str, str, float, float]]:
    """(output, pair, S2, half-width) of the interactions that stand out from the noise."""
    values, widths = at_last_time(result, "S2"), at_last_time(result, "S2_conf")
    names, pairs = result.labels["factor"], []
    for title, s2, conf in zip(output_titles(result), values, widths, strict=True):
        clear = np.argwhere((s2 > conf) & (s2 > _NOTABLE_PAIR))
        for j, k in sorted(clear, key=lambda pair: -s2[tuple(pair)])[:_PAIRS]:
            pairs.append((title, f"{names[j]} and {names[k]}", s2[j, k], conf[j, k]))
    return pairs


def _variance_tables(result: Result) -> Iterator[Table]:
    headings = {"S1": "S1", "S1_conf": "+/-", "ST": "ST", "ST_conf": "+/-"}
    yield from _ranked(result, "ST", {name: (text, ".4f") for name, text in headings.items()})
    if "S2" in result and (pairs := strongest_pairs(result)):
        rows = [[f"{title}: {pair}", f"{s2:.4f}", f"{conf:.4f}"] for title, pair, s2, conf in pairs]
        yield Table("Strongest interactions", ["pair", "S2", "+/-"], rows)


def _prcc_tables(result: Result) -> Iterator[Table]:
    columns = {"prcc": ("PRCC", ".4f"), "prcc_low": ("from", ".4f"), "prcc_high": ("to", ".4f")}
    return _ranked(result, "prcc", columns | {"p_adjusted": ("adjusted p", ".2g")})


def _morris_tables(result: Result) -> Iterator[Table]:
    headings = {"mu_star": "mu*", "mu_star_conf": "+/-", "mu": "mu", "sigma": "sigma"}
    return _ranked(result, "mu_star", {name: (text, ".4g") for name, text in headings.items()})


def _local_tables(result: Result) -> Iterator[Table]:
    values = at_last_time(result, "value")
    tables = _ranked(result, "elasticity", {"elasticity": ("elasticity", ".6g")})
    for table, value in zip(tables, values, strict=True):
        yield replace(table, title=f"{table.title} = {figure(value, '.7g')}")


def regime_shares(result: Result) -> dict[int, int]:
    regime = result["regime"]
    return {code: count for code in REGIMES if (count := int((regime == code).sum()))}


def _map_tables(result: Result) -> Iterator[Table]:
    stored = [result.arrays[name] for name in ("regime", "R0", "prevalence")]
    step = max(_MOST_READ_VALUES // 8 * len(stored[0]) // stored[0].size, 1)
    ranges = {code: np.full((2, 2), np.nan) for code in REGIMES}
    for first in range(0, len(stored[0]), step):
        regime, *values = (array[first : first + step] for array in stored)
        for code, known in ranges.items():
            for (low, high), span, value in zip(known.copy(), known, values, strict=True):
                chosen = value[regime == code]
                span[:] = np.fmin.reduce(chosen, initial=low), np.fmax.reduce(chosen, initial=high)
    rows = [
        [
            REGIMES[code].replace("_", " "),
            f"{count:,}",
            f"{count / stored[0].size:.1%}",
            *(
                " to ".join(dict.fromkeys(figure(end, ".4g") for end in span))
                for span in ranges[code]
            ),
        ]
        for code, count in regime_shares(result).items()
    ]
    title = f"Regimes over {' and '.join(result.dimensions['regime'])}"
    yield Table(title, ["regime", "points", "share", "R0", "prevalence"], rows)


def _bifurcation_tables(result: Result) -> Iterator[Table]:
    rows = [[n, figure(result[n], ".8g")] for n in ("threshold", "fold", "critical_R0", "a", "b")]
    rows.append(["direction", result.attrs["direction"]])
    yield Table(f"Bifurcation along {result.attrs['factor']}", ["quantity", "value"], rows)


def _fit_tables(result: Result) -> Iterator[Table]:
    columns = (result[name] for name in ("estimate", "standard_error", "identifiable"))
    rows = [
        [str(name), figure(estimate), figure(error, ".3g"), "yes" if known else "no"]
        for name, estimate, error, known in zip(result.labels["factor"], *columns, strict=True)
    ]
    title = f"Estimates, with a sum of squares of {result['sse']:.6g}"
    yield Table(title, ["factor", "estimate", "standard error", "identifiable"], rows)
    rows = [
        [
            str(label),
            str(seen.size),
            figure(np.sqrt(np.mean(seen**2)), ".4g"),
            figure(abs(seen).max(), ".4g"),
        ]
        for label, column in zip(result.labels["output"], result["residual"].T, strict=True)
        if (seen := column[np.isfinite(column)]).size
    ]
    yield Table("Residuals", ["output", "observations", "root mean square", "largest"], rows)


def spread_of_runs(result: Result, last_only: bool) -> tuple[NDArray[np.float64], bool]:
    """Y as (runs, outputs[, times]), and whether it is thinned to fit in memory."""
    stored = result.arrays["Y"]
    kept = stored.shape[result.dimensions["Y"].index("output") :]
    step = -(-stored.size // _MOST_READ_VALUES) or 1
    values = np.asarray(stored[::step]).reshape(-1, *kept)
    return (values[..., -1] if last_only and result.time else values), step > 1


def _run_tables(result: Result) -> Iterator[Table]:
    values, thinned = spread_of_runs(result, last_only=True)
    titles = output_titles(result)
    if len(values) <= _MOST_LISTED_RUNS and not thinned:
        rows = [
            [name, *map(figure, run)] for name, run in zip(run_names(result), values, strict=True)
        ]
        yield Table("Outputs", ["run", *titles], rows)
        return
    rows = []
    for title, column in zip(titles, values.T, strict=True):
        finite = column[np.isfinite(column)]
        quantiles = np.quantile(finite, [0, 0.05, 0.5, 0.95, 1]) if finite.size else [np.nan] * 5
        rows.append([title, *map(figure, quantiles)])
    title = f"Outputs over {'a sample of ' * thinned}{len(values):,} runs"
    yield Table(title, ["output", "least", "5%", "median", "95%", "greatest"], rows)


def run_names(result: Result) -> list[str]:
    """What sets each of a few runs apart."""
    axes = result.dimensions["status"]
    if "X" in result:
        names, points = result.labels["input"], result["X"]
    elif axes != ("run",):
        grids = np.meshgrid(*(result.labels[axis] for axis in axes), indexing="ij")
        names, points = axes, np.column_stack([grid.ravel() for grid in grids])
    else:
        return ["baseline"] if result.sizes["run"] == 1 else [*map(str, range(result.sizes["run"]))]
    return [", ".join(f"{n} = {v:g}" for n, v in zip(names, p, strict=True)) for p in points]


_TABLES: dict[str, Callable[[Result], Iterator[Table]]] = {
    "simulate": _run_tables,
    "grid": _run_tables,
    "table": _run_tables,
    "sobol": _variance_tables,
    "efast": _variance_tables,
    "prcc": _prcc_tables,
    "morris": _morris_tables,
    "local": _local_tables,
    "map": _map_tables,
    "bifurcation": _bifurcation_tables,
    "fit": _fit_tables,
}


def tables_of(result: Result) -> list[Table]:
    return list(_TABLES[result.attrs["method"]](result))
