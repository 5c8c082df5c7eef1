"""The outputs that come from integrating a model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.ensemble import status as statuses
from kernels.ensemble.integrator import Integrator, Settings
from sweep import limits
from sweep.compiler.ode_system import system_of
from sweep.compiler.start import Start
from sweep.model.outputs import Output


class Cancelled(Exception):
    """The work was called off, and its results are incomplete."""


@dataclass(frozen=True)
class Solver:
    """`method` is a name in `TABLEAUS`, or "auto": rk45, and stiff where that is needed."""

    method: str = "auto"
    rtol: float = 1e-6
    atol: float = 1e-9
    dt: float | None = None
    max_dt: float | None = None
    max_steps: int = 100_000


@dataclass(frozen=True)
class Schedule:
    """`times` is None where outputs are wanted at `t_end` alone, with no time axis.

    `t_end` is 0 where no output needs a trajectory.
    """

    t_end: float
    times: tuple[float, ...] | None = None


@dataclass
class Runs:
    """`values` is (runs, outputs * times), with time varying fastest."""

    values: NDArray[np.float64]
    status: NDArray[np.int8]
    stiff: int = 0
    steps: int = 0
    without_r0: int = 0


class Trajectories:
    """Compiles on first use. Safe to call from many threads."""

    def __init__(
        self,
        start: Start,
        outputs: Sequence[Output],
        schedule: Schedule,
        solver: Solver,
        cancel: Any,
    ) -> None:
        self.start, self.outputs, self.schedule, self.solver = start, outputs, schedule, solver
        self.times, self.cancel = schedule.times or (schedule.t_end,), cancel
        self._whole_run = [i for i, output in enumerate(outputs) if output.whole_run]
        self._sampled = self.times
        if self._whole_run and self.times[-1] < schedule.t_end:
            self._sampled += (schedule.t_end,)

    def __call__(self, factors: Mapping[str, Any], values: NDArray[np.float64]) -> Runs:
        """Fill in `values`, one row for each run."""
        columns, count = self.start.columns(factors), len(values)
        if not (self._whole_run and self.schedule.times):
            return self._integrate(columns, values)
        runs = self._integrate(columns, np.empty((count, len(self.outputs) * len(self._sampled))))
        sampled = runs.values.reshape(count, len(self.outputs), len(self._sampled))
        sampled[:, self._whole_run] = sampled[:, self._whole_run, -1:]
        values[:] = sampled[:, :, : len(self.times)].reshape(values.shape)
        return replace(runs, values=values)

    def _integrate(self, columns: list[Any], values: NDArray[np.float64]) -> Runs:
        runs = Runs(values, np.empty(len(values), np.int8))
        runs.steps = self.integrator(columns, values, runs.status, self.cancel)
        stiff = np.flatnonzero(runs.status == statuses.FOUND_STIFF)
        if stiff.size and not self.cancel[0]:
            again = np.empty((stiff.size, values.shape[1]))
            status = np.empty(stiff.size, np.int8)
            chosen = [column[stiff] if np.ndim(column) else column for column in columns]
            runs.steps += self._stiff_integrator(chosen, again, status, self.cancel)
            values[stiff], runs.status[stiff], runs.stiff = again, status, stiff.size
        if self.cancel[0]:
            raise Cancelled
        return runs

    @cached_property
    def integrator(self) -> Integrator:
        automatic = self.solver.method == "auto"
        hand_over = automatic and len(self.start.model.states) <= limits.STIFF_STATES
        return self._compile("rk45" if automatic else self.solver.method, hand_over)

    @cached_property
    def _stiff_integrator(self) -> Integrator:
        return self._compile("stiff", hand_over=False)

    def _compile(self, method: str, hand_over: bool) -> Integrator:
        solver = self.solver
        system = system_of(self.start, [o.value for o in self.outputs], implicit=method == "stiff")
        settings = Settings(
            t_end=self.schedule.t_end,
            times=self._sampled,
            rtol=solver.rtol,
            atol=solver.atol,
            dt=solver.dt,
            max_dt=solver.max_dt or math.inf,
            max_steps=solver.max_steps,
            hand_over=hand_over,
        )
        return Integrator(system, method, settings)
