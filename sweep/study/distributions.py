"""The distributions that a factor may have, each as a map from the unit interval."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError, located, suggestion
from sweep.tables.keys import finite_number, show

Quantile = Callable[[NDArray[np.float64]], NDArray[np.float64]]


def _scipy(name: str, *shapes: float, loc: float = 0.0, scale: float = 1.0) -> Quantile:
    from scipy import stats

    return getattr(stats, name)(*shapes, loc=loc, scale=scale).ppf


def _loguniform(low: float, high: float) -> Quantile:
    if low <= 0:
        raise InputError(
            f"a log-uniform range needs low > 0, not {low:g}. Raise it, or use uniform."
        )
    return lambda u: np.clip(
        np.exp(math.log(low) + u * (math.log(high) - math.log(low))), low, high
    )


def _triangular(low: float, mode: float, high: float) -> Quantile:
    if not low <= mode <= high:
        raise InputError(f"mode ({mode:g}) is outside the range. Put it between low and high.")
    return _scipy("triang", (mode - low) / (high - low), loc=low, scale=high - low)


def _integer(low: float, high: float) -> Quantile:
    if not (low.is_integer() and high.is_integer()):
        raise InputError(f"an integer factor needs whole bounds, not {low:g} and {high:g}.")
    return lambda u: np.minimum(np.floor(low + u * (high - low + 1)), high)


@dataclass(frozen=True)
class Family:
    arguments: tuple[str, ...]
    build: Callable[..., Quantile]
    defaults: dict[str, float] = field(default_factory=dict)
    synonyms: dict[str, str] = field(default_factory=dict)


_NORMAL = {"mu": "mean", "sigma": "sd", "std": "sd", "loc": "mean", "scale": "sd"}
FAMILIES = {
    "uniform": Family(("low", "high"), lambda low, high: lambda u: low + (high - low) * u),
    "loguniform": Family(("low", "high"), _loguniform),
    "normal": Family(
        ("mean", "sd"), lambda mean, sd: _scipy("norm", loc=mean, scale=sd), synonyms=_NORMAL
    ),
    "truncnormal": Family(
        ("mean", "sd", "low", "high"),
        lambda mean, sd, low, high: _scipy(
            "truncnorm", (low - mean) / sd, (high - mean) / sd, loc=mean, scale=sd
        ),
        defaults={"low": -math.inf, "high": math.inf},
        synonyms=_NORMAL,
    ),
    "lognormal": Family(
        ("meanlog", "sdlog"),
        lambda meanlog, sdlog: _scipy("lognorm", sdlog, scale=math.exp(min(meanlog, 709))),
        synonyms={"mu": "meanlog", "sigma": "sdlog"},
    ),
    "triangular": Family(("low", "mode", "high"), _triangular, synonyms={"peak": "mode"}),
    "beta": Family(
        ("a", "b", "low", "high"),
        lambda a, b, low, high: _scipy("beta", a, b, loc=low, scale=high - low),
        defaults={"low": 0.0, "high": 1.0},
        synonyms={"alpha": "a", "beta": "b"},
    ),
    "gamma": Family(("shape", "scale"), lambda shape, scale: _scipy("gamma", shape, scale=scale)),
    "weibull": Family(
        ("shape", "scale", "loc"),
        lambda shape, scale, loc: _scipy("weibull_min", shape, loc=loc, scale=scale),
        defaults={"loc": 0.0},
    ),
    "integer": Family(("low", "high"), _integer),
}
_SPELLINGS = {
    "unif": "uniform",
    "logunif": "loguniform",
    "norm": "normal",
    "truncnorm": "truncnormal",
    "truncatednormal": "truncnormal",
    "lognorm": "lognormal",
    "triang": "triangular",
    "int": "integer",
}
_POSITIVE = ("sd", "sdlog", "a", "b", "shape", "scale")


def family_name(spelt: Any) -> str:
    name = re.sub(r"[-_ ]", "", str(spelt).lower())
    name = _SPELLINGS.get(name, name)
    if name not in FAMILIES:
        raise InputError(f"there is no distribution {show(spelt)}. {suggestion(name, FAMILIES)}")
    return name


def checked_arguments(name: str, given: Mapping[str, Any]) -> dict[str, float]:
    """Every argument of the family, under its usual name."""
    family = FAMILIES[name]
    takes = f"{name} takes {', '.join(family.arguments)}"
    arguments: dict[str, float] = {}
    for spelt, value in given.items():
        key = family.synonyms.get(spelt, spelt)
        with located(spelt):
            if key not in family.arguments:
                hint = suggestion(str(key), [*family.arguments, "dist", "group", "integer"])
                raise InputError(f"there is no such key: {takes}. {hint}")
            if key in arguments:
                raise InputError(f"this repeats {key}. Give it once.")
            open_ended = isinstance(value, float) and value == family.defaults.get(key)
            arguments[key] = value if open_ended else finite_number(value)
            if key in _POSITIVE and arguments[key] <= 0:
                raise InputError(f"should be greater than 0, not {value}.")
    arguments = family.defaults | arguments
    if missing := [key for key in family.arguments if key not in arguments]:
        raise InputError(f"{missing[0]} is missing: {takes}. Add it.")
    if "low" in arguments:
        check_range(arguments["low"], arguments["high"])
    return arguments


def check_range(low: float, high: float) -> None:
    if low > high:
        raise InputError(f"low ({low:g}) is above high ({high:g}). Swap them.")
    if low == high:
        raise InputError(f"low and high are both {low:g}. Widen the range, or fix it in [set].")
