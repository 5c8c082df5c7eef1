"""Integration of many runs of one system: the Python side of the compiled loop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.jit import cache, target
from kernels.jit.memory import Column, address, aligned_rows, column_table
from kernels.lanes.prelude import PRELUDE
from kernels.steppers.layout import ATTEMPT, JOB, MARCH, Layout
from kernels.steppers.runge_kutta import step_source
from kernels.steppers.tableaus import TABLEAUS


@dataclass(frozen=True)
class System:
    """A model as the kernels see it.

    `source` defines `f(t, y, c, out)` for each of `operations`, which maps a function's
    name to its number in `steppers.layout`. The first `nonnegative` states are populations.
    """

    source: str
    operations: dict[str, int]
    states: int
    nonnegative: int
    constants: int
    inputs: int
    outputs: int
    peaks: int
    stops: bool
    curved_switches: bool
    state_switches: bool


@dataclass(frozen=True)
class Settings:
    """`times` rise to at most `t_end`. With `hand_over`, stiff runs end as FOUND_STIFF."""

    t_end: float
    times: tuple[float, ...]
    rtol: float
    atol: float
    dt: float | None
    max_dt: float
    max_steps: int
    hand_over: bool


class Integrator:
    """One system compiled for one method. Any number of threads may call it at once."""

    def __init__(self, system: System, method: str, settings: Settings) -> None:
        self.system, self.tableau = system, TABLEAUS[method]
        self.layout = Layout(
            states=system.states,
            constants=system.constants,
            inputs=system.inputs,
            outputs=system.outputs,
            peaks=system.peaks,
            stages=self.tableau.a.shape[1],
            dense_terms=len(self.tableau.dense) + 1,
            implicit=self.tableau.implicit,
        )
        self.width = target.lanes_for(self.layout.offsets["rows"])
        self.source = self._unit_source()
        self._loop = cache.load_kernel("ensemble.lane_loop", self.width)
        self._times = np.array([*settings.times, np.inf])
        self._job = np.zeros((), JOB)
        for name, value in (
            self._shape() | self._hooks(settings) | self._control(settings)
        ).items():
            self._job[name] = value

    def __call__(
        self,
        inputs: Sequence[Column],
        results: NDArray[np.float64],
        statuses: NDArray[np.int8],
        cancel: NDArray[np.int8],
    ) -> int:
        """Fill `results` (runs, outputs * times) and `statuses` (runs,). Returns the steps taken.

        Stops early, with both part-filled, once `cancel[0]` is set.
        """
        table, _kept = column_table(inputs)
        job = self._job.copy()
        job["runs"], job["columns"], job["cancel"] = len(statuses), address(table), address(cancel)
        job["results"], job["statuses"] = address(results), address(statuses)
        job["run_stride"], job["output_stride"] = (s // results.itemsize for s in results.strides)
        work = aligned_rows(2 * self.layout.offsets["rows"], self.width)
        self._loop(address(job), address(work))
        return int(job["steps"])

    def _unit_source(self) -> str:
        calls = {
            number: f"{name}(t[0], y, c, out)" for name, number in self.system.operations.items()
        }
        steps = ""
        if not self.tableau.implicit:
            steps = step_source(self.tableau, self.layout, self.system.nonnegative)
            calls = {ATTEMPT: "attempt(y)", MARCH: "march(y)"} | calls
        branches = "".join(
            f"    {'elif' if i else 'if'} operation == {number}:\n        {text}\n"
            for i, (number, text) in enumerate(calls.items())
        )
        return (
            f"{PRELUDE}{self.system.source}{steps}\n\n"
            f"@kernel\ndef entry(operation, t, y, c, out):\n{branches}\n\n"
            f"ARGUMENTS = (int64, *[RowsType({self.width})] * 4)\n"
        )

    def _shape(self) -> dict[str, Any]:
        system, tableau, layout = self.system, self.tableau, self.layout
        shared = "states nonnegative inputs outputs peaks state_switches curved_switches"
        return {
            **layout.offsets,
            **{name: getattr(system, name) for name in shared.split()},
            "stride": layout.stride,
            "stages": layout.stages,
            "dense_terms": layout.dense_terms,
            "last_stage": tableau.last_stage,
            "a": address(tableau.a),
            "c": address(tableau.c),
            "dense_weights": address(tableau.dense),
            "times": address(self._times),
            "samples": len(self._times) - 1,
        }

    def _hooks(self, settings: Settings) -> dict[str, int]:
        def hook(module: str, needed: bool) -> int:
            return cache.load_kernel(module, self.width).address if needed else 0

        return {
            "model": cache.load(self.source).address,
            "attempt": hook("steppers.rosenbrock", self.tableau.implicit),
            "charge": hook(
                "ensemble.state_switches", self.system.state_switches and bool(self.tableau.errors)
            ),
            "record": hook("ensemble.recording", self._records(settings)),
            "cross": hook("ensemble.time_switches", self.system.stops),
        }

    def _records(self, settings: Settings) -> bool:
        return self.system.peaks > 0 or settings.times[0] < settings.t_end

    def _control(self, settings: Settings) -> dict[str, Any]:
        control = {name: getattr(settings, name) for name in ("t_end", "rtol", "atol", "max_dt")}
        if self.tableau.errors:
            # The stiff solver starts the run again, with dearer steps.
            break_even = 500 + self.system.states**2 / 4
            return control | {
                "exponent": 0.5 / self.tableau.error_order,
                "safety": 0.9 if self.tableau.error_order <= 5 else 0.8,
                "max_steps": settings.max_steps,
                "stiff_from": break_even if settings.hand_over else 0,
            }
        assert settings.dt is not None
        plain = not (self._records(settings) or self.system.stops)
        steps = math.ceil(settings.t_end / settings.dt - 1e-6)
        return control | {
            "fixed": True,
            "dt": settings.dt,
            "marched": max(steps - 1, 0) if plain else 0,
            "max_steps": steps + settings.max_steps,
        }
