"""Writing the measurements: JSON, the tables in the docs, and the plot."""

import json
import platform
import re
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import joblib
import numpy as np
from matplotlib.figure import Figure

from benchmarks.timing import Row
from kernels.jit import target

_LIBRARIES = ("numba", "numpy", "scipy", "SALib", "heyoka", "diffrax", "jax")
_PLOTTED = "Work and precision"


def machine() -> str:
    versions = [f"Python {platform.python_version()}"]
    for name in _LIBRARIES:
        try:
            versions.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            versions.append(f"{name} skipped")
    name, features = target.cpu()
    vectors = " with AVX-512" * ("+avx512f" in features)
    return f"{joblib.cpu_count()} cores of CPU type `{name}`{vectors}; {', '.join(versions)}."


def markdown(rows: Sequence[Row]) -> str:
    parts = [f"Measured on {machine()}"]
    for table in dict.fromkeys(row.table for row in rows if row.cells):
        own = [row.cells for row in rows if row.table == table]
        header = list(max(own, key=len))
        lines = [header, ["---"] * len(header), *([c.get(key, "") for key in header] for c in own)]
        parts += [f"### {table}", "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    return "\n\n".join(parts)


def plot(rows: Sequence[Row], path: Path) -> None:
    points = [row.data for row in rows if row.table == _PLOTTED]
    works = list(dict.fromkeys(point["work"] for point in points))
    if not works:
        return
    figure = Figure(figsize=(1 + 3.4 * len(works), 3.8), layout="constrained")
    styles = [("#0072B2", "o"), ("#56B4E9", "s"), ("#D55E00", "^"), ("#555555", "v")]
    for name, axes in zip(works, figure.subplots(1, len(works), squeeze=False)[0], strict=True):
        labels = dict.fromkeys(point["label"] for point in points)
        for label, (colour, marker) in zip(labels, styles, strict=False):
            line = [
                (p["error"], p["rate"]) for p in points if (p["work"], p["label"]) == (name, label)
            ]
            axes.loglog(*zip(*line, strict=True), color=colour, marker=marker, label=label)
        axes.set(title=name, xlabel="largest error", ylabel="runs per second, one core")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=110)


def write_results(rows: Sequence[Row], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    document = {"machine": machine(), "rows": [asdict(row) for row in rows]}
    text = json.dumps(document, indent=1, default=lambda value: np.asarray(value).tolist())
    (folder / "benchmarks.json").write_text(text)
    (folder / "benchmarks.md").write_text(markdown(rows) + "\n")
    plot(rows, folder / "work-precision.png")


def write_docs(rows: Sequence[Row], docs: Path) -> None:
    page = docs / "benchmarks.md"
    marked = r"(?s)(<!-- measured -->\n).*(\n<!-- end measured -->)"
    page.write_text(re.sub(marked, lambda m: m[1] + markdown(rows) + m[2], page.read_text()))
    plot(rows, docs / "figures" / "work-precision.png")
