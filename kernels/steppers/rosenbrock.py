"""One attempt at a step of Rodas5P, for stiff runs.

Stage rows 0 to 8 hold derivatives, as in an explicit method; the next eight hold the
increments over h.
"""

from math import inf

from kernels.jit.options import inlined, kernel
from kernels.lanes.calls import call
from kernels.lanes.linalg import factorise, solve
from kernels.lanes.operations import Lanes, Mask, Rows, floats_at, larger, smaller, spread, where
from kernels.steppers.dense_output import combine_stages, interpolate
from kernels.steppers.layout import ERROR, LEAST_FOLLOWED, STEP, TIME, WHEN
from kernels.steppers.model_calls import Job, arguments, model, tolerance
from kernels.steppers.tableaus import RODAS_COUPLING, RODAS_GAMMA, RODAS_TIME_WEIGHTS

__all__ = ["arguments", "entry"]

_STAGES = len(RODAS_TIME_WEIGHTS)


@inlined
def _factorise_iteration_matrix(job: Job, work: Rows) -> None:
    """Factorise I/gamma - h J. The rows after it hold h df/dt."""
    n, matrix, step = job.states, work + job.jacobian, work[job.step + STEP]
    for i in range(n * n + n):
        matrix[i] = 0.0
    model(job.derivatives, work + TIME, work + job.y, work, matrix)
    for i in range(n * n + n):
        # A fractional power has no finite slope at zero. Error control covers for it.
        matrix[i] = where(abs(matrix[i]) < inf, matrix[i], 0.0) * (-step if i < n * n else step)
    for i in range(n):
        matrix[i * n + i] += 1.0 / RODAS_GAMMA
    factorise(matrix, work + job.pivots, n)


@inlined
def _interpolation_error(job: Job, work: Rows) -> Lanes:
    """The error of the interpolant at mid-step, from its defect.

    A stiff run can land right after a step far too long to be interpolated.
    """
    n, step, defect = (
        job.states,
        work[job.step + STEP],
        work + job.k + (job.stages - 1) * job.stride,
    )
    call(job.fit, (job, work))
    interpolate(job, work, spread(0.5, work))
    work[job.step + WHEN] = work[TIME] + 0.5 * step
    model(job.rhs, work + job.step + WHEN, work + job.y_stage, work, defect)
    for i in range(n):
        defect[i] -= work[job.y_stage + n + i]
    solve(work + job.jacobian, work + job.pivots, n, defect)
    total = spread(0.0, work)
    for i in range(n):
        error = step * defect[i] / tolerance(job, work, i)
        total += error * error
    return total


@inlined
def _hides_a_return(job: Job, work: Rows) -> Mask:
    """Whether the step would damp a growing mode while a state is too small for error control.

    The determinant of the iteration matrix is negative once h lambda has passed its pole.
    """
    negative = lost = work[TIME] < 0.0
    for i in range(job.states):
        swapped = work[job.pivots + i] != i
        negative = negative ^ swapped ^ (work[job.jacobian + i * job.states + i] < 0.0)
        lost |= work[job.floors + i] == LEAST_FOLLOWED
    return negative & lost


@kernel
def entry(job: Job, work: Rows) -> None:
    n, now = job.states, work + job.step
    step, y, y_new = now[STEP], work + job.y, work + job.y_new
    increments = work + job.k + (_STAGES + 1) * job.stride
    _factorise_iteration_matrix(job, work)
    for stage in range(_STAGES):
        f, increment = work + job.k + stage * job.stride, increments + stage * job.stride
        if stage:
            combine_stages(job, work, job.a, stage, y_new)
            for i in range(n):
                y_new[i] = y[i] + step * y_new[i]
            now[WHEN] = work[TIME] + floats_at(job.c)[stage] * step
            model(job.rhs, now + WHEN, y_new, work, f)
        for i in range(n):
            total = f[i] + RODAS_TIME_WEIGHTS[stage] * work[job.jacobian + n * n + i]
            for j in range(stage):
                total += RODAS_COUPLING[stage, j] * increments[j * job.stride + i]
            increment[i] = total
        solve(work + job.jacobian, work + job.pivots, n, increment)

    # The last stage was taken at the embedded solution, so its increment is the error.
    total = spread(0.0, work)
    for i in range(n):
        error = step * increments[(_STAGES - 1) * job.stride + i]
        value = y_new[i] + error
        clipped = smaller(0.0, value) if i < job.nonnegative else spread(0.0, work)
        y_new[i] = value - clipped
        error = (abs(error) - clipped) / tolerance(job, work, i)
        total += error * error
    now[WHEN] = work[TIME] + step
    f_new = work + job.k + _STAGES * job.stride
    model(job.rhs, now + WHEN, y_new, work, f_new)
    for i in range(n):
        total += 0.0 * f_new[i]
    if job.fit:
        between = _interpolation_error(job, work)
        total = larger(between, total) + 0.0 * between
    if job.floor_share:
        total = where(_hides_a_return(job, work), larger(1e3 * n, total), total)
    now[ERROR] = total * (1.0 / n)
