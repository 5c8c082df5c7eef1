"""Making the next runs ready, a whole block of lanes at a time."""

from math import inf

from kernels.ensemble.review import FIRST_REVIEW
from kernels.ensemble.status import NEGATIVE_STATE, NONFINITE_INPUT, NONFINITE_STATE, OK
from kernels.jit.options import inlined, kernel
from kernels.lanes.columns import gather
from kernels.lanes.operations import Rows, bytes_at, call, spread, where
from kernels.steppers.layout import (
    CONSTANTS,
    GROWTH,
    MARCH,
    PEAKS,
    PREPARE,
    PROPOSED,
    REVIEW_AT,
    RHS,
    SELECTED,
    STATUS,
    STEP,
    STOP,
    TIME,
    UNTIL,
)
from kernels.steppers.model_calls import Job, model
from kernels.steppers.step_size import GREATEST_FACTOR, first_step

_STEPS_BETWEEN_CANCEL_CHECKS = 4096


@inlined
def _march(job: Job, work: Rows) -> None:
    """Take all the fixed steps that nothing needs to look at, in registers."""
    work[job.step + STEP] = job.dt
    for done in range(0, job.marched, _STEPS_BETWEEN_CANCEL_CHECKS):
        if bytes_at(job.cancel)[0]:
            return
        count = min(_STEPS_BETWEEN_CANCEL_CHECKS, job.marched - done)
        work[job.step + UNTIL] = count
        model(job, MARCH, work, work, work, work)
        work[TIME] = (done + count) * job.dt


@kernel
def stage_runs(job: Job, work: Rows, first: int) -> None:
    """Fill `work` with the runs from `first` on, ready for their first step or failed."""
    inputs, y, f = work + job.spare, work + job.y, work + job.k
    for row in range(CONSTANTS):
        work[row] = 0.0
    work[STOP], work[GROWTH] = job.t_end, GREATEST_FACTOR
    work[REVIEW_AT] = min(FIRST_REVIEW, job.max_steps + 1)
    for peak in range(job.peaks):
        work[CONSTANTS + PEAKS + 2 * peak] = -inf
        work[CONSTANTS + PEAKS + 2 * peak + 1] = 0.0
    gather(job.columns, job.inputs, job.runs, first, inputs)
    model(job, PREPARE, work + TIME, inputs, work, y)

    # Zero times a number is NaN exactly when the number is not finite.
    unsound = spread(0.0, work)
    for i in range(job.inputs):
        unsound += 0.0 * inputs[i]
    for i in range(job.states):
        unsound += 0.0 * y[i]
    status = spread(OK, work)
    for i in range(job.nonnegative):
        status = where(y[i] < 0.0, NEGATIVE_STATE, status)
    work[STATUS] = where(unsound == 0.0, status, NONFINITE_INPUT)

    if job.cross:
        work[job.step + SELECTED] = where(work[STATUS] == OK, 1.0, 0.0)
        call(job.cross, (job, work))
    else:
        model(job, RHS, work + TIME, y, work, f)
    for i in range(job.states):
        unsound += 0.0 * f[i]
    work[STATUS] = where((unsound != 0.0) & (work[STATUS] == OK), NONFINITE_STATE, work[STATUS])

    if job.fixed:
        work[PROPOSED] = job.dt
        _march(job, work)
    else:
        work[PROPOSED] = first_step(job, work)
