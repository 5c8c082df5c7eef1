"""One self-contained HTML page about a result."""

import base64
import io
import json
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from sweep.drawing.tables import Table
from sweep.model.model import Model
from sweep.model.model_file import parse_model
from sweep.report.figures import draw, kinds_of
from sweep.report.methods_text import methods_paragraph
from sweep.report.summary import findings, headline, tables_of
from sweep.results.result import Result
from sweep.tables.text import parse_toml

_DOTS_PER_INCH, _PIXELS_PER_INCH = 160, 96


def page(result: Result, file_name: str) -> str:
    attrs = result.attrs
    model, study = parse_model(attrs["model"], attrs["model_name"]), parse_toml(attrs["study"])
    file, versions = parse_toml(attrs["model"]), json.loads(attrs["versions"])
    methods, sources = methods_paragraph(result, study)
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(template).render(
        title=attrs["description"] or f"A {attrs['method']} study of {model.name}",
        headline=headline(result),
        findings=findings(result),
        figures=[_picture(result, kind) for kind in kinds_of(result)],
        tables=tables_of(result),
        warnings=[text for text in (attrs.get("failures"), *result.warnings) if text],
        model=model,
        equations=_equations(file),
        values=_values(model, file, study),
        methods=methods,
        software=f"Computed with episweep {versions['episweep']} on {attrs['created'][:10]}.",
        sources=sources,
        command=shlex.join(["sweep", "run", file_name, "-o", f"again-{file_name}"]),
        study_text=attrs["study"],
    )


def _picture(result: Result, kind: str) -> dict[str, Any]:
    figure, image = draw(result, kind), io.BytesIO()
    figure.savefig(image, format="png", dpi=_DOTS_PER_INCH)
    return {
        "data": base64.b64encode(image.getvalue()).decode(),
        "caption": kinds_of(result)[kind].caption,
        "width": round(figure.get_figwidth() * _PIXELS_PER_INCH),
    }


def _written(entry: Any) -> Any:
    return entry["value"] if isinstance(entry, dict) and "value" in entry else entry


def _equations(file: Mapping[str, Any]) -> str:
    blocks = [
        [f"d{name}/dt = {_written(text)}" for name, text in file["equations"].items()],
        [f"{name} = {_written(text)}" for name, text in file.get("definitions", {}).items()],
        [
            f"at t = {event['at']}: {name} becomes {value}"
            for event in file.get("events", ())
            for name, value in event["set"].items()
        ],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _values(model: Model, file: Mapping[str, Any], study: Mapping[str, Any]) -> Table:
    fixed = (
        file.get("parameters", {})
        | file["states"]
        | study.get("baseline", {})
        | study.get("set", {})
    )
    factors = study.get("factors", {})
    rows = []
    for name in dict.fromkeys([*fixed, *factors]):
        value, spec = (
            _written(fixed.get(name, "")),
            factors.get(name) if isinstance(factors, dict) else None,
        )
        if isinstance(spec, dict):
            value = ", ".join(f"{key} {item}" for key, item in spec.items())
        elif isinstance(spec, list):
            value = f"{spec[0]} to {spec[-1]}"
        elif isinstance(spec, str):
            value = f"{value} ± {spec}"
        label = f"{name}(0)" if name in model.states else name
        rows.append([label, str(value)[:80], model.descriptions.get(name, "")])
    return Table("Values in this study", ["name", "value or range", "meaning"], rows)
