"""A Python loop over SciPy's solvers. Stiff work gets LSODA with a Jacobian."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import odeint, solve_ivp

from benchmarks.peers.translate import Equations
from benchmarks.works import Array, Sets, Work


def variants(work: Work) -> list[str]:
    return ["odeint"]


def build(work: Work, tolerance: float, function: str) -> Callable[[Sets], Array]:
    equations = Equations(work)
    rates, start, span = equations.python_rates(), equations.start, (0, work.t_end)
    jacobian = equations.python_jacobian() if work.stiff else None
    options = {"rtol": tolerance, "atol": tolerance * work.atol_share}

    def one(constants: list[float]) -> Array:
        if function == "odeint":
            return odeint(
                rates, start, span, (constants,), jacobian, tfirst=True, mxstep=10**6, **options
            )[-1]
        method = {"method": "LSODA", "jac": jacobian} if work.stiff else {}
        return solve_ivp(rates, span, start, args=(constants,), **method, **options).y[:, -1]

    return lambda sets: np.array([one(row) for row in equations.constants_for(sets).T.tolist()])
