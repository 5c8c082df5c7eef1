"""What a result says, in plain sentences."""

from collections.abc import Callable, Iterator

import numpy as np

from sweep.drawing.tables import (
    at_last_time,
    output_titles,
    ranking,
    regime_shares,
    spread_of_runs,
)
from sweep.equilibria.regimes import BISTABLE, ENDEMIC, FREE, NO_STABLE_STATE, UNRESOLVED
from sweep.errors import listing
from sweep.results.result import Result

_MOST_OUTPUTS = 8
_FATES = {
    FREE: "infection dies out",
    ENDEMIC: "infection persists",
    BISTABLE: "the outcome depends on the start",
    NO_STABLE_STATE: "no equilibrium is stable, so the model oscillates",
    UNRESOLVED: "the equilibria were not resolved",
}


def _leaders(result: Result, name: str, say: Callable[[str, int, list[int]], str]) -> Iterator[str]:
    for i, title in enumerate(output_titles(result)[:_MOST_OUTPUTS]):
        values = at_last_time(result, name)[i]
        if not np.nan_to_num(values).any():
            yield f"{title} is constant or undefined, so no factor moves it."
        else:
            yield say(title, i, ranking(values)[:2].tolist())


def _variance(result: Result) -> Iterator[str]:
    names, first, total = (
        result.labels["factor"],
        at_last_time(result, "S1"),
        at_last_time(result, "ST"),
    )

    def say(title: str, i: int, top: list[int]) -> str:
        following = f" Next comes {names[top[1]]}, with {total[i, top[1]]:z.0%}." if top[1:] else ""
        return (
            f"{title} depends most on {names[top[0]]}, which causes {first[i, top[0]]:z.0%} of its "
            f"variance alone and {total[i, top[0]]:z.0%} with its interactions.{following}"
        )

    yield from _leaders(result, "ST", say)
    upper = np.fmax.reduce(result["ST"] + result["ST_conf"], axis=(0, 2) if result.time else 0)
    if idle := [name for name in names[upper < 0.01] if name != "dummy"]:
        yield f"These stay below 1% for every output, and could be fixed: {listing(idle, 30)}."


def _prcc(result: Result) -> Iterator[str]:
    names, prcc, p = (
        result.labels["factor"],
        at_last_time(result, "prcc"),
        at_last_time(result, "p_adjusted"),
    )

    def say(title: str, i: int, top: list[int]) -> str:
        trends = [
            f"{'rises' if prcc[i, j] > 0 else 'falls'} with {names[j]} (PRCC {prcc[i, j]:.2f})"
            for j in top
            if p[i, j] < 0.05
        ]
        return f"{title} {' and '.join(trends) or 'shows no clear trend with any factor'}."

    return _leaders(result, "prcc", say)


def _morris(result: Result) -> Iterator[str]:
    names, effects = result.labels["factor"], at_last_time(result, "mu_star")

    def say(title: str, i: int, top: list[int]) -> str:
        ranked = ", then ".join(f"{names[j]} (mu* {effects[i, j]:.3g})" for j in top)
        return f"{title} is moved most by {ranked}."

    return _leaders(result, "mu_star", say)


def _local(result: Result) -> Iterator[str]:
    names, slopes, value = (
        result.labels["factor"],
        at_last_time(result, "elasticity"),
        at_last_time(result, "value"),
    )

    def say(title: str, i: int, top: list[int]) -> str:
        changes = ", and ".join(
            f"1% more {names[j]} {'raises' if slopes[i, j] > 0 else 'lowers'} it by "
            f"{abs(slopes[i, j]):.3g}%"
            for j in top
            if slopes[i, j]
        )
        return f"{title} is {value[i]:.5g} at the baseline: {changes}."

    return _leaders(result, "elasticity", say)


def _map(result: Result) -> Iterator[str]:
    shares = regime_shares(result)
    for code, count in shares.items():
        yield f"At {count / sum(shares.values()):.1%} of the points ({count:,}), {_FATES[code]}."
    r0 = result["R0"][result["regime"] == BISTABLE]
    if (r0 < 1).any():
        yield (
            f"Infection can persist with R0 as low as {np.nanmin(r0):.3g}: R0 below 1 "
            "is not enough."
        )


def _bifurcation(result: Result) -> Iterator[str]:
    factor, threshold, fold = result.attrs["factor"], result["threshold"], result["fold"]
    if np.isnan(threshold):
        yield f"R0 does not pass 1 in this range of {factor}."
    else:
        direction = result.attrs["direction"].replace("none", "of no clear direction")
        yield f"R0 passes 1 at {factor} = {threshold:.6g}, where the bifurcation is {direction}."
    if np.isfinite(fold):
        at_r0 = f", where R0 is {result['critical_R0']:.4g}" * bool(
            np.isfinite(result["critical_R0"])
        )
        yield f"Two endemic states merge and vanish at {factor} = {fold:.6g}{at_r0}."


def _fit(result: Result) -> Iterator[str]:
    seen, known = np.isfinite(result["observed"]).sum(), result["identifiable"] == 1
    yield f"The best fit to {seen} observations has a sum of squares of {result['sse']:.4g}."
    names, estimates, errors = result.labels["factor"], result["estimate"], result["standard_error"]
    if known.any():
        told = (f"{names[j]} = {estimates[j]:.4g} ± {errors[j]:.2g}" for j in np.flatnonzero(known))
        yield f"The estimates, with standard errors, are {listing(told)}."
    if not known.all():
        yield (
            "These are not identifiable, as other values fit as well: "
            f"{listing(names[~known], 30)}."
        )


def _runs(result: Result) -> Iterator[str]:
    values = spread_of_runs(result, last_only=True)[0]
    for title, column in zip(output_titles(result)[:_MOST_OUTPUTS], values.T, strict=False):
        finite = column[np.isfinite(column)]
        if finite.size > 1:
            median = np.median(finite)
            yield (
                f"{title} ranges from {finite.min():.4g} to {finite.max():.4g}; the median is "
                f"{median:.4g}."
            )
        else:
            yield f"{title} is {finite[0]:.6g}." if finite.size else f"{title} has no value."


_FINDINGS = {
    "sobol": _variance,
    "efast": _variance,
    "prcc": _prcc,
    "morris": _morris,
    "local": _local,
    "map": _map,
    "bifurcation": _bifurcation,
    "fit": _fit,
}


def findings(result: Result) -> list[str]:
    sentences = list(_FINDINGS.get(result.attrs["method"], _runs)(result))
    if failed := result.attrs.get("failed_runs"):
        sentences.append(f"This leaves out {failed:,} runs that failed.")
    return sentences
