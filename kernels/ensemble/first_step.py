"""Setting out on new runs, for the methods that have stages."""

from kernels.ensemble.status import NONFINITE_STATE, OK
from kernels.jit.options import inlined, kernel
from kernels.lanes.calls import call
from kernels.lanes.operations import Lanes, Rows, bytes_at, larger, smaller, spread, sqrt, where
from kernels.steppers.layout import PROPOSED, STATUS, STEP, STOP, TIME, UNTIL, WHEN
from kernels.steppers.model_calls import Job, arguments, model
from kernels.steppers.step_size import inverse_root

__all__ = ["arguments", "entry"]

_STEPS_BETWEEN_CANCEL_CHECKS = 4096


@inlined
def _first_step(job: Job, work: Rows) -> Lanes:
    """A starting step from one Euler step (Hairer, Nørsett and Wanner 1993, II.4)."""
    y, f, trial = work + job.y, work + job.k, work + job.y_stage
    weights, change = work + job.y_new, trial + job.states
    size = speed = bend = spread(0.0, work)
    for i in range(job.states):
        weights[i] = weight = 1.0 / (work[job.floors + i] + job.rtol * abs(y[i]))
        size += (y[i] * weight) * (y[i] * weight)
        speed += (f[i] * weight) * (f[i] * weight)
    span = work[STOP] - work[TIME]
    euler = where((size > 1e-10) & (speed > 1e-10), 0.01 * sqrt(size / speed), 1e-6 * span)
    euler = smaller(euler, span)
    for i in range(job.states):
        trial[i] = y[i] + euler * f[i]
    work[job.step + WHEN] = work[TIME] + euler
    model(job.rhs, work + job.step + WHEN, trial, work, change)
    for i in range(job.states):
        difference = (change[i] - f[i]) * weights[i]
        bend += difference * difference
    steepest = larger(bend / (euler * euler), speed) * (1e4 / job.states)
    step = smaller(100.0 * euler, inverse_root(steepest, job.exponent))
    return smaller(larger(step, job.short_step + 1e-30 * span), job.max_dt)


@inlined
def _march(job: Job, work: Rows) -> None:
    """Take all the fixed steps that nothing needs to look at, in registers."""
    work[job.step + STEP] = job.dt
    for done in range(0, job.marched, _STEPS_BETWEEN_CANCEL_CHECKS):
        if bytes_at(job.cancel)[0]:
            return
        count = min(_STEPS_BETWEEN_CANCEL_CHECKS, job.marched - done)
        work[job.step + UNTIL] = count
        call(job.march, (job, work))
        work[TIME] = (done + count) * job.dt


@kernel
def entry(job: Job, work: Rows) -> None:
    f, unsound = work + job.k, spread(0.0, work)
    if not job.cross:
        model(job.rhs, work + TIME, work + job.y, work, f)
    for i in range(job.states):
        unsound += 0.0 * f[i]
    work[STATUS] = where((unsound != 0.0) & (work[STATUS] == OK), NONFINITE_STATE, work[STATUS])
    if job.fixed:
        work[PROPOSED] = job.dt
        _march(job, work)
    else:
        work[PROPOSED] = _first_step(job, work)
