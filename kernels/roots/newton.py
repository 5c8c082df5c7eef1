"""Newton's method in each lane, reached by implicit Euler steps where it starts far off.

Steps of growing length follow the flow towards a stable root, and end as Newton's
(pseudo-transient continuation; Kelley and Keyes 1998). The system's unit is called as
entry(x, out), where the inputs follow the unknowns in x. It writes the residuals, the
change in each unknown that is mere rounding, and then the Jacobian.
"""

from math import inf
from typing import Any

from numba import from_dtype

from kernels.jit.options import inlined, kernel
from kernels.lanes.calls import call
from kernels.lanes.columns import gather
from kernels.lanes.linalg import factorise, solve
from kernels.lanes.operations import (
    Lanes,
    Mask,
    Rows,
    bytes_at,
    floats_at,
    lane_set,
    larger,
    spread,
    where,
)
from kernels.lanes.types import RowsType
from kernels.roots.finder import ROOT_JOB
from kernels.steppers.model_calls import Job

# Convergence is quadratic, so the step after one this small would be lost in rounding.
_SMALL_STEP = 1e-8
# 1/dt, as a share of the fastest rate. The least keeps a neutral direction solvable.
_FIRST_DRAG, _LEAST_DRAG = 2.0, 1e-13


def arguments(width: int) -> tuple[Any, ...]:
    return from_dtype(ROOT_JOB), RowsType(width)


@inlined
def _solve_for_step(job: Job, step: Rows, drag: Lanes) -> None:
    """Replace the residuals by the step: (drag - J) step = f in the rows that are rates."""
    n = job.unknowns
    matrix, fastest = step + 2 * n, spread(1e-200, step)
    for i in range(n * n):
        matrix[i] = where(abs(matrix[i]) < inf, -matrix[i], 0.0)
    for i in range(n if job.relaxed else 0):
        if bytes_at(job.relaxed)[i]:
            fastest = larger(abs(matrix[i * n + i]), fastest)
    for i in range(n if job.relaxed else 0):
        if bytes_at(job.relaxed)[i]:
            # A step longer than a state's doubling time would run back to an unstable root.
            growth = where(drag > _LEAST_DRAG, -2.0 * matrix[i * n + i], 0.0)
            matrix[i * n + i] += larger(growth, drag * fastest)
    factorise(matrix, matrix + n * n, n)
    solve(matrix, matrix + n * n, n, step)


@inlined
def _iterate(job: Job, x: Rows) -> Mask:
    """Returns the lanes that converged. A lane that has is left alone from then on."""
    n = job.unknowns
    step = x + n + job.inputs
    drag = spread(_FIRST_DRAG if job.relaxed else _LEAST_DRAG, x)
    converged = drag < 0.0
    moving = ~converged
    for _ in range(job.iterations):
        for i in range(n * n):
            step[2 * n + i] = 0.0
        call(job.system, (x, step))
        _solve_for_step(job, step, drag)
        small, clipped = moving, converged
        for i in range(n):
            new = x[i] + step[i]
            small &= abs(step[i]) <= _SMALL_STEP * abs(x[i]) + step[n + i]
            if i < job.positive:
                overshoots = new < -1e-6 * x[i] - step[n + i]
                new = where(overshoots, 0.1 * x[i], larger(0.0, new))
                clipped |= overshoots
            x[i] = where(moving, new, x[i])
            moving &= abs(new) < inf
        newton = drag <= _LEAST_DRAG
        converged |= small & newton & moving
        moving &= ~converged
        if not lane_set(moving):
            break
        drag = larger(drag * where(small | newton, 0.0, where(clipped, 2.0, 0.3)), _LEAST_DRAG)
    return converged


@kernel
def entry(job: Job, work: Rows) -> None:
    """Solve from each start. `results` is (unknowns, runs)."""
    for first in range(0, job.runs, len(work)):
        gather(job.columns, job.unknowns + job.inputs, job.runs, first, work)
        converged = lane_set(_iterate(job, work))
        for lane in range(len(work) if first + len(work) < job.runs else job.runs - first):
            bytes_at(job.converged)[first + lane] = converged >> lane & 1
            for i in range(job.unknowns):
                floats_at(job.results)[i * job.runs + first + lane] = work[i, lane]
