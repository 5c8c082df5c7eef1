"""Dormand-Prince in plain Numba, one run at a time, as a modeller would write it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from scipy.integrate import RK45

from benchmarks.peers.translate import Equations
from benchmarks.works import Array, Sets, Work

_A = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
_C, _E = np.append(RK45.C, 1), RK45.E
# At a loose tolerance a run can go negative and blow up. It then counts as an error.
_MOST_STEPS = 20_000
_solvers: dict[str, Any] = {}


def variants(work: Work) -> list[None]:
    return [None]


def _compiled(equations: Equations) -> Any:
    rates, n = njit(equations.in_place_rates(), fastmath=True), len(equations.states)

    @njit(fastmath=True, error_model="numpy")
    def solve(start: Array, constants: Array, t_end: float, rtol: float, atol: float) -> Array:
        final, k, trial = np.empty((len(constants), n)), np.empty((7, n)), np.empty(n)
        for run in range(len(constants)):
            y, c, t, h = final[run], constants[run], 0.0, 0.01 * t_end
            y[:] = start
            rates(t, y, c, k[0])
            for _ in range(_MOST_STEPS):
                if t >= t_end:
                    break
                h = min(h, t_end - t)
                for stage in range(1, 7):
                    for i in range(n):
                        slope = 0.0
                        for j in range(stage):
                            slope += _A[stage, j] * k[j, i]
                        trial[i] = y[i] + h * slope
                    rates(t + _C[stage] * h, trial, c, k[stage])
                error = 1e-30
                for i in range(n):
                    slope = 0.0
                    for j in range(7):
                        slope += _E[j] * k[j, i]
                    error += (h * slope / (atol + rtol * max(abs(y[i]), abs(trial[i])))) ** 2 / n
                if error <= 1:
                    t += h
                    for i in range(n):
                        y[i], k[0, i] = trial[i], k[6, i]
                h *= min(10.0, max(0.2, 0.9 * error**-0.1))
        return final

    return solve


def build(work: Work, tolerance: float, variant: None) -> Callable[[Sets], Array]:
    equations = Equations(work)
    solve = _solvers.setdefault(work.model.text, _compiled(equations))
    settings = (float(work.t_end), tolerance, tolerance * work.atol_share)
    return lambda sets: solve(equations.start, equations.constants_for(sets).T.copy(), *settings)
