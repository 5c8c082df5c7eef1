"""heyoka's Taylor integrator in batch mode."""

from collections.abc import Callable

import heyoka
import numpy as np

from benchmarks.peers.translate import Equations
from benchmarks.works import Array, Sets, Work

_MOST_UNROLLED_STATES = 20


def variants(work: Work) -> list[int]:
    multiples = (1, 2, 4, 8) if len(work.model.states) <= _MOST_UNROLLED_STATES else (1, 2, 4)
    return [heyoka.recommended_simd_size() * multiple for multiple in multiples]


def build(work: Work, tolerance: float, batch: int) -> Callable[[Sets], Array]:
    equations = Equations(work)
    y = [heyoka.expression(f"y{i}") for i in range(len(equations.states))]
    c = [heyoka.par[i] for i in range(len(equations.constants))]
    start = np.tile(equations.start[:, None], batch)
    integrator = heyoka.taylor_adaptive_batch(
        list(zip(y, equations.built_with(heyoka, heyoka.time, y, c), strict=True)),
        start,
        tol=tolerance,
        pars=np.zeros((len(c), batch)),
        compact_mode=len(y) > _MOST_UNROLLED_STATES,
        fast_math=True,
    )
    state, pars = integrator.state, integrator.pars

    def run(sets: Sets) -> Array:
        constants = equations.constants_for(sets)
        final = np.empty((len(y), constants.shape[1]))
        for first in range(0, constants.shape[1], batch):
            integrator.set_time(0.0)
            state[:], pars[:] = start, constants[:, first : first + batch]
            integrator.propagate_until(float(work.t_end))
            final[:, first : first + batch] = state
        return final.T

    def run_on_grid(sets: Sets) -> Array:
        constants, grid = equations.constants_for(sets), np.outer(work.times, np.ones(batch))
        values = np.empty((constants.shape[1] // batch, len(grid), len(y), batch))
        for block, first in enumerate(range(0, constants.shape[1], batch)):
            integrator.set_time(0.0)
            state[:], pars[:] = start, constants[:, first : first + batch]
            values[block] = integrator.propagate_grid(grid)[-1]
        # Left in heyoka's own order, as a view: putting it in ours would cost it time.
        return values.transpose(0, 3, 2, 1)

    return run_on_grid if work.times else run
