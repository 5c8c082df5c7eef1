"""The map, against integrating each point to its steady state."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import sweep
from benchmarks.peers.translate import Equations
from benchmarks.scaling import sized_study
from benchmarks.studies import bundled, ratio
from benchmarks.timing import Row, brief, interleaved
from benchmarks.works import Work

# Forty lifetimes of the slowest state. Near a threshold or fold it would take far longer.
_LIFETIMES = 40
_SAMPLED_POINTS = 100


def _with_points(name: str, *counts: int) -> dict[str, Any]:
    study = bundled(f"{name}-map")
    for axis, count in zip(study["factors"].values(), counts, strict=True):
        axis["points"] = count
    return study


def _by_lsoda(name: str) -> Any:
    model, factors = sweep.load_model(name), bundled(f"{name}-map")["factors"]
    ranges = {factor: (axis["low"], axis["high"]) for factor, axis in factors.items()}
    job = Work(model, ranges, _LIFETIMES / model.parameters["mu"])
    equations = Equations(job)
    rates, people = equations.python_rates(), equations.start.sum()
    starts = [people * np.pad([1 - x, x], (0, len(model.states) - 2)) for x in (1e-4, 0.5)]
    options = {"method": "LSODA", "rtol": 1e-6, "atol": 1e-9 * people}
    rows = equations.constants_for(job.sets(_SAMPLED_POINTS)).T.tolist()
    return lambda: [
        solve_ivp(rates, (0, job.t_end), start, args=(row,), **options)
        for row in rows
        for start in starts
    ]


def regime_map(quick: bool) -> Iterator[Row]:
    side = 200 if quick else 400
    for name in ["white-comiskey"] if quick else ["white-comiskey", "needle-exchange", "kalula"]:
        own = partial(sweep.run, _with_points(name, side, side), workers=1)
        own()
        times = interleaved({"own": own, "peer": _by_lsoda(name)}, 3 if quick else 5)
        own_point, peer_point = times["own"] / side**2, times["peer"] / _SAMPLED_POINTS
        yield ratio(
            f"Map of `{name}`: times as fast as `solve_ivp` with LSODA from two starts, one core",
            peer_point / own_point,
            f"{brief(1e6 * np.median(own_point))} µs a point",
            **times,
        )
    for counts in [] if quick else [(1000, 1000), (4000, 2500)]:
        yield sized_study("`white-comiskey-map`", _with_points("white-comiskey", *counts))
