"""diffrax under jit(vmap), in double precision."""

from collections.abc import Callable
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.peers.translate import Equations
from benchmarks.works import Array, Sets, Work

jax.config.update("jax_enable_x64", True)

_solvers: dict[str, Any] = {}


def variants(work: Work) -> list[int]:
    """Runs in one call. A batch takes as many steps as its hardest run."""
    return [512, 4096]


def _compiled(work: Work, equations: Equations) -> Any:
    term = diffrax.ODETerm(lambda t, y, c: jnp.stack(equations.built_with(jnp, t, y, c)))

    def solve(constants: Any, tolerance: Any) -> Any:
        control = diffrax.PIDController(rtol=tolerance, atol=tolerance * work.atol_share)
        solution = diffrax.diffeqsolve(
            term, diffrax.Tsit5(), 0.0, work.t_end, None, equations.start, constants,
            stepsize_controller=control, adjoint=diffrax.ForwardMode(),
        )  # fmt: skip
        return solution.ys[0]

    return jax.jit(jax.vmap(solve, in_axes=(1, None)))


def build(work: Work, tolerance: float, batch: int) -> Callable[[Sets], Array]:
    equations = Equations(work)
    solve = _solvers.setdefault(work.model.text, _compiled(work, equations))

    def run(sets: Sets) -> Array:
        constants = equations.constants_for(sets)
        starts = range(0, constants.shape[1], batch)
        return np.concatenate([solve(constants[:, i : i + batch], tolerance) for i in starts])

    return run
