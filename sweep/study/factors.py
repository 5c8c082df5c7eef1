"""Factors: those that are sampled from a distribution, and those that are axes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from sweep.errors import InputError, located
from sweep.study.distributions import (
    FAMILIES,
    Quantile,
    check_range,
    checked_arguments,
    family_name,
)
from sweep.tables.keys import Count, Table, finite_number, show, validated

# The name of the factor that `dummy = true` adds.
DUMMY = "dummy"

PERCENT = re.compile(r"\s*(?:±|\+/?-)?\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*%\s*")
_MOST_POINTS = 10**8


@dataclass(frozen=True)
class Factor:
    """`quantile` maps the unit interval to values. `group` is the name itself if there is none."""

    name: str
    group: str
    quantile: Quantile
    whole: bool

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.quantile(np.array([0.0, 1.0]))
        return float(low), float(high)


def medians(factors: Iterable[Factor]) -> dict[str, float]:
    return {factor.name: float(factor.quantile(np.array([0.5]))[0]) for factor in factors}


def parse_factor(name: str, spec: Any, baseline: float | None) -> Factor:
    table = _as_table(spec, baseline)
    if "points" in table or "values" in table:
        raise InputError("this method samples its factors. Write [low, high] or a distribution.")
    group, whole = table.pop("group", name), table.pop("integer", False)
    if not isinstance(group, str) or not group or not isinstance(whole, bool):
        raise InputError('write group = "a name" and integer = true or false.')
    family = family_name(table.pop("dist", "uniform"))
    if whole and family == "uniform":
        family = "integer"
    if family == "gamma" and "rate" in table and "scale" not in table:
        with located("rate"):
            if (rate := finite_number(table.pop("rate"))) <= 0:
                raise InputError(f"should be greater than 0, not {rate:g}.")
        table["scale"] = 1 / rate
    quantile = FAMILIES[family].build(**checked_arguments(family, table))
    if whole and family != "integer":
        return Factor(name, group, lambda u: np.rint(quantile(u)), True)
    return Factor(name, group, quantile, family == "integer")


def _as_table(spec: Any, baseline: float | None) -> dict[str, Any]:
    if isinstance(spec, Mapping):
        table = dict(spec)
        return _as_table(table.pop("range"), baseline) | table if "range" in table else table
    if isinstance(spec, list) and len(spec) == 2:
        return {"low": spec[0], "high": spec[1]}
    if isinstance(spec, str) and (percent := PERCENT.fullmatch(spec)):
        if not baseline:
            raise InputError("a percentage needs a baseline other than 0. Write [low, high].")
        reach = abs(baseline) * float(percent[1]) / 100
        return {"low": baseline - reach, "high": baseline + reach}
    raise InputError(
        f"{'A name alone' if spec is True else show(spec)} is not a range. Write [low, "
        'high], "50%" or a table such as '
        '{ dist = "normal", mean = 1, sd = 0.1 }; a fixed value belongs in [set].'
    )


class _Axis(Table):
    low: float
    high: float
    points: Count = Field(le=_MOST_POINTS, description="the number of points, as points = 50")
    scale: Literal["linear", "log"] = "linear"


class _Values(Table):
    values: list[float] = Field(min_length=1)


def parse_axis(name: str, spec: Any, baseline: float | None) -> NDArray[np.float64]:
    """The values along one axis of a grid. A distribution gives quantiles of equal probability."""
    if not isinstance(spec, Mapping):
        raise InputError(
            "an axis is { low = 0, high = 1, points = 50 } or { values = [1, 2, 5] }, "
            f"not {show(spec)}."
        )
    if "values" in spec:
        return np.array(validated(_Values, spec).values)
    table = _as_table(spec, baseline)
    if "dist" in table or "integer" in table:
        points = validated(_Axis, {"low": 0, "high": 1, "points": table.pop("points", 0)}).points
        middles = (np.arange(points) + 0.5) / points
        return np.unique(parse_factor(name, table, baseline).quantile(middles))
    axis = validated(_Axis, table)
    if axis.points > 1 or axis.low != axis.high:
        check_range(axis.low, axis.high)
    if axis.scale == "linear":
        return np.linspace(axis.low, axis.high, axis.points)
    if axis.low <= 0:
        raise InputError(f"a log axis needs low > 0, not {axis.low:g}. Raise it.")
    return np.geomspace(axis.low, axis.high, axis.points)
