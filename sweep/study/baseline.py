"""`baseline`: other values for a model's parameters, such as the estimates of a fit."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep.errors import InputError, located
from sweep.model.expression import number
from sweep.model.model import Model
from sweep.schema import finite_number, show


def fitted_values(attrs: Mapping[str, Any]) -> dict[str, float]:
    if "baseline" not in attrs:
        raise InputError('this is not the result of a "fit". Name one, or give a table of values.')
    return json.loads(attrs["baseline"])


def read_baseline(given: Any, folder: Path) -> dict[str, Any]:
    if isinstance(given, dict):
        return given
    if not isinstance(given, str):
        raise InputError(f"name the result of a fit, or give a table of values, not {show(given)}.")
    from sweep import storage

    with storage.reading(folder / given) as result:
        return fitted_values(result.attrs)


def rebased(model: Model, values: Mapping[str, Any]) -> Model:
    parameters, initial = dict(model.parameters), dict(model.initial)
    for name, value in values.items():
        with located(name):
            model.require_settable(name)
            if name in parameters:
                parameters[name] = finite_number(value)
            else:
                initial[name] = number(finite_number(value))
    return replace(model, parameters=parameters, initial=initial)
