"""The outputs that come from integrating a model."""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.ensemble import status as statuses
from kernels.ensemble.integrator import Integrator, Settings
from sweep import limits
from sweep.compiler.choice import fastest_method, series_order
from sweep.compiler.ode_system import system_of
from sweep.compiler.start import Start
from sweep.model.outputs import Output

_STUCK = (statuses.NONFINITE_STATE, statuses.STEP_TOO_SMALL)


class Cancelled(Exception):
    """The work was called off, and its results are incomplete."""


@dataclass(frozen=True)
class Solver:
    """`method` is a name in `TABLEAUS`, "taylor" or "auto", which may pick `series` or not."""

    method: str = "auto"
    rtol: float = 1e-6
    atol: float = 1e-9
    dt: float | None = None
    max_dt: float | None = None
    max_steps: int = 100_000
    series: bool = True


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
    handed_on: int = 0
    without_r0: int = 0

    def add_work(self, other: "Runs") -> None:
        self.stiff += other.stiff
        self.steps += other.steps
        self.handed_on += other.handed_on
        self.without_r0 += other.without_r0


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
        self._integrators: dict[str, Integrator] = {}
        self._compiling = threading.Lock()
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
        runs.steps = self.integrator(self.method)(columns, values, runs.status, self.cancel)
        if runs.status.any():
            if self.method == "taylor":
                # A series can fail where the solution goes on, so rk45 has the last word.
                runs.handed_on = self._again("rk45", np.isin(runs.status, _STUCK), columns, runs)
            runs.stiff = self._again("stiff", runs.status == statuses.FOUND_STIFF, columns, runs)
        if self.cancel[0]:
            raise Cancelled
        return runs

    def _again(self, method: str, chosen: NDArray[np.bool_], columns: list[Any], runs: Runs) -> int:
        """Start the chosen runs afresh with another method. Returns how many they were."""
        rows = np.flatnonzero(chosen)
        if rows.size and not self.cancel[0]:
            values = np.empty((rows.size, runs.values.shape[1]))
            status = np.empty(rows.size, np.int8)
            theirs = [column[rows] if np.ndim(column) else column for column in columns]
            runs.steps += self.integrator(method)(theirs, values, status, self.cancel)
            runs.values[rows], runs.status[rows] = values, status
        return rows.size

    @cached_property
    def method(self) -> str:
        """The method that every run starts with."""
        if self.solver.method != "auto":
            return self.solver.method
        return fastest_method(self.start.model, self.solver.rtol) if self.solver.series else "rk45"

    def integrator(self, method: str) -> Integrator:
        with self._compiling:
            if method not in self._integrators:
                self._integrators[method] = self._compile(method)
            return self._integrators[method]

    def _compile(self, method: str) -> Integrator:
        solver, model = self.solver, self.start.model
        order = series_order(model, solver.rtol) if method == "taylor" else 0
        system = system_of(self.start, [o.value for o in self.outputs], method == "stiff", order)
        may_hand_over = solver.method == "auto" and len(model.states) <= limits.STIFF_STATES
        settings = Settings(
            t_end=self.schedule.t_end,
            times=self._sampled,
            rtol=solver.rtol,
            atol=solver.atol,
            dt=solver.dt,
            max_dt=solver.max_dt or math.inf,
            max_steps=solver.max_steps,
            hand_over=may_hand_over and method != "stiff",
        )
        return Integrator(system, method, settings)
