"""Making the next runs ready, a whole block of lanes at a time."""

from kernels.ensemble.status import NEGATIVE_STATE, NONFINITE_INPUT, OK
from kernels.jit.options import kernel
from kernels.lanes.calls import call
from kernels.lanes.columns import gather
from kernels.lanes.operations import Rows, bytes_at, floats_at, larger, spread, where
from kernels.steppers.layout import (
    CONSTANTS,
    GROWTH,
    PASSED,
    PROPOSED,
    REVIEW_AT,
    SAMPLE_TIME,
    SELECTED,
    STATUS,
    STOP,
    STRETCH,
    TIME,
)
from kernels.steppers.model_calls import Job, model
from kernels.steppers.step_size import GREATEST_FACTOR


@kernel
def stage_runs(job: Job, work: Rows, first: int) -> None:
    """Fill `work` with the runs from `first` on, ready for their first step or failed."""
    inputs, y = work + job.spare, work + job.y
    for row in range(CONSTANTS):
        work[row] = 0.0
    work[STOP], work[GROWTH] = job.t_end, GREATEST_FACTOR
    work[PROPOSED], work[CONSTANTS + STRETCH] = job.max_dt, 0.5 * job.t_end
    work[REVIEW_AT] = job.first_review
    work[SAMPLE_TIME] = floats_at(job.times)[0]
    work[CONSTANTS + PASSED] = -1.0
    gather(job.columns, job.inputs, job.runs, first, inputs)
    model(job.prepare, work + TIME, inputs, work, y)

    # Zero times a number is NaN exactly when the number is not finite.
    unsound = spread(0.0, work)
    for i in range(job.inputs):
        unsound += 0.0 * inputs[i]
    for i in range(job.states):
        unsound += 0.0 * y[i]
        share = 0.0 if bytes_at(job.regrowing)[i] else job.floor_share
        work[job.floors + i] = larger(share * abs(y[i]), job.atol)
    status = spread(OK, work)
    for i in range(job.nonnegative):
        status = where(y[i] < 0.0, NEGATIVE_STATE, status)
    work[STATUS] = where(unsound == 0.0, status, NONFINITE_INPUT)

    if job.cross:
        work[job.step + SELECTED] = where(work[STATUS] == OK, 1.0, 0.0)
        call(job.cross, (job, work))
    if job.begin:
        call(job.begin, (job, work))
