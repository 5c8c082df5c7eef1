"""Checking what to record and how to integrate, for study files and `simulate` alike."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from sweep import limits
from sweep.compiler.trajectories import Schedule, Solver
from sweep.errors import InputError, located
from sweep.model.model import Model
from sweep.model.outputs import Output, parse_output
from sweep.study.source import CHECKPOINT_FORMAT
from sweep.tables.keys import Count, Positive, Table, finite_number, show, validated

# Work begun in checkpoint format 1 had an atol if the study gave none, and a least one.
_FORMAT_1_ATOL, _FORMAT_1_LEAST_ATOL = 1e-9, 1e-100


class SolverKeys(Table):
    method: Literal["auto", "taylor", "rk4", "rk45", "tsit5", "dop853", "stiff"] = "auto"
    rtol: float = Field(Solver.rtol, ge=1e-14, lt=1)
    atol: Annotated[float, Field(ge=0)] | None = None
    dt: Positive | None = None
    max_dt: Positive | None = None
    max_steps: Count = Solver.max_steps
    audit: bool = True


class _Span(Table):
    start: float = 0
    stop: float
    points: Count = Field(le=limits.TIMES)


def parse_solver(
    table: Mapping[str, Any],
    model: Model,
    schedule: Schedule,
    defaults: Mapping[str, Any] | None = None,
    checkpoint_format: int = CHECKPOINT_FORMAT,
) -> Solver:
    """`defaults` are a method's own. Their atol is for format 1 alone."""
    own = {"atol": _FORMAT_1_ATOL, **(defaults or {})}
    if checkpoint_format > 1:
        del own["atol"]
    keys = validated(SolverKeys, {**own, **table})
    if keys.method == "rk4" and keys.dt is None:
        raise InputError("rk4 takes steps of a fixed size. Give it, such as dt = 0.01.")
    if keys.dt is not None and keys.method != "rk4":
        raise InputError('dt: only "rk4" has a fixed step. Choose it, or bound steps with max_dt.')
    if keys.dt is not None and schedule.t_end > limits.FIXED_STEPS * keys.dt:
        raise InputError(f"dt: this makes more than {limits.FIXED_STEPS:,} steps a run. Raise it.")
    if keys.method == "stiff" and len(model.states) > limits.STIFF_STATES:
        raise InputError(f'method: "stiff" takes at most {limits.STIFF_STATES} states. Use "rk45".')
    solver = Solver(**keys.model_dump())
    if checkpoint_format == 1:
        return replace(solver, atol=max(solver.atol or 0, _FORMAT_1_LEAST_ATOL), series=False)
    return solver


def solver_keys(solver: Solver) -> dict[str, Any]:
    """As a resolved study has them. An atol that was left out stays so."""
    keys = {k: v for k in SolverKeys.model_fields if (v := getattr(solver, k)) is not None}
    if keys["audit"]:
        del keys["audit"]
    return keys


def parse_schedule(t_end: Any, times: Any, needed: bool = True) -> Schedule:
    if t_end is None and times is None and not needed:
        return Schedule(0)
    points = None
    if times is not None:
        with located("times"):
            points = _parse_times(times)
    if t_end is None and not (points and points[-1] > 0):
        raise InputError("t_end: this is missing. Add the time to run to, such as t_end = 10.")
    with located("t_end"):
        end = points[-1] if points and t_end is None else finite_number(t_end)
        if end <= 0:
            raise InputError(f"runs start at time 0, so this should be above 0, not {end:g}.")
    if points and points[-1] > end:
        # As from arange(0, 1.01, 0.1), whose last entry can be off by rounding.
        if points[-1] > end * (1 + 1e-12):
            raise InputError(f"times: {points[-1]:g} is after t_end ({end:g}). Raise t_end.")
        end = points[-1]
    return Schedule(end, points)


def _parse_times(times: Any) -> tuple[float, ...]:
    if isinstance(times, Mapping):
        span = validated(_Span, times)
        values = np.linspace(span.start, span.stop, span.points)
    elif isinstance(times, list) and 0 < len(times) <= limits.TIMES:
        values = np.array([finite_number(time) for time in times])
    else:
        raise InputError(
            f"write a list of 1 to {limits.TIMES:,} times, or "
            f"{{ start = 0, stop = 10, points = 101 }}, not {show(times)}."
        )
    if values[0] < 0:
        raise InputError(f"runs start at time 0, so {values[0]:g} is too early. Shift the times.")
    if (back := np.flatnonzero(np.diff(values) <= 0)).size:
        raise InputError(
            f"{values[back[0] + 1]:g} follows {values[back[0]]:g}. Give each once, in rising order."
        )
    return tuple(values.tolist())


def parse_outputs(
    texts: Any, model: Model, timed: bool, extra_names: Sequence[str] = ()
) -> list[Output]:
    texts = list(model.states) if texts is None else [texts] if isinstance(texts, str) else texts
    if not (isinstance(texts, list) and texts and all(isinstance(t, str) for t in texts)):
        raise InputError(f"outputs: write a list of expressions in quotes, not {show(texts)}.")
    names = model.names | dict.fromkeys(extra_names)
    outputs: dict[str, Output] = {}
    for text in texts:
        with located(f"outputs: {show(text)}"):
            if text in outputs:
                raise InputError("this is listed twice. Remove one.")
            outputs[text] = parse_output(text, model, names, timed)
    return list(outputs.values())
