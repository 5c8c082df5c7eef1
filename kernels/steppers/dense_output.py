"""The solution between the ends of a step.

Every method gives it in one form (Hairer, Nørsett and Wanner 1993, II.6):
y(theta) = y + theta (F0 + (1 - theta)(F1 + theta (F2 + (1 - theta)(F3 + ...)))).
"""

from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import Lanes, Rows, floats_at, larger, spread
from kernels.steppers.layout import RHS, STEP, TIME, WHEN
from kernels.steppers.model_calls import Job, model


@inlined
def combine_stages(job: Job, work: Rows, weights: int, row: int, out: Rows) -> None:
    """The stages, weighted by one row of the square matrix at the address `weights`."""
    for i in range(job.states):
        out[i] = 0.0
    for stage in range(job.stages):
        weight = floats_at(weights)[row * job.stages + stage]
        if weight != 0.0:
            k = work + job.k + stage * job.stride
            for i in range(job.states):
                out[i] += weight * k[i]


@kernel
def fit_interpolant(job: Job, work: Rows) -> None:
    """Work out F0, F1, ... for the step in hand."""
    step, y, trial = work[job.step + STEP], work + job.y, work + job.y_stage
    if not job.attempt:
        # Stages that an explicit method needs for its interpolant alone.
        for stage in range(job.last_stage + 1, job.stages):
            combine_stages(job, work, job.a, stage, trial)
            for i in range(job.states):
                trial[i] = y[i] + step * trial[i]
            work[job.step + WHEN] = work[TIME] + floats_at(job.c)[stage] * step
            model(job, RHS, work + job.step + WHEN, trial, work, work + job.k + stage * job.stride)
    for i in range(job.states):
        work[job.dense + i] = work[job.y_new + i] - y[i]
    for term in range(1, job.dense_terms):
        out = work + job.dense + term * job.states
        combine_stages(job, work, job.dense_weights, term - 1, out)
        for i in range(job.states):
            out[i] *= step


@inlined
def interpolate(job: Job, work: Rows, theta: Lanes) -> None:
    """Put the states at `theta`, and after them their derivatives, in the trial rows."""
    out, per_step = work + job.y_stage, 1.0 / work[job.step + STEP]
    for i in range(job.states):
        value = slope = spread(0.0, work)
        for term in range(job.dense_terms - 1, -1, -1):
            value += work[job.dense + term * job.states + i]
            if term % 2:
                slope, value = slope * (1.0 - theta) - value, value * (1.0 - theta)
            else:
                slope, value = slope * theta + value, value * theta
        value += work[job.y + i]
        out[i] = larger(0.0, value) if i < job.nonnegative else value
        out[job.states + i] = slope * per_step
