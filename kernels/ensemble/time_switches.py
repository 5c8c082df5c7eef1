"""Events and switches in time: steps end exactly on them, and the run goes on afresh."""

from kernels.ensemble.status import NEGATIVE_STATE, NONFINITE_INPUT, OK
from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import Lanes, Mask, Rows, lane_set, larger, smaller, where
from kernels.steppers.layout import (
    CONSTANTS,
    PASSED,
    SAME_TIME,
    SELECTED,
    STATUS,
    STOP,
    STRETCH,
    TIME,
    UNTIL,
    WHEN,
)
from kernels.steppers.model_calls import Job, arguments, model

__all__ = ["arguments", "entry"]

_SEARCH_LIMIT = 400
_FINEST = 2.0**-48


@inlined
def _search_stop(job: Job, work: Rows, searching: Mask, limit: Lanes) -> Lanes:
    """The first time before `limit` at which a switch with no closed form may flip.

    The model proves by interval arithmetic that a window is clear, so no pulse is too
    short to be seen. A window that is clear is passed; one that is not is halved.
    """
    now, verdict = work + job.step, work + job.spare
    t = work[TIME]
    # The switch that the run has just stopped at lies within rounding of t.
    start = smaller(t + 4 * _FINEST * larger(t, 1e-6 * job.t_end), limit)
    width = limit - start
    for _ in range(_SEARCH_LIMIT):
        searching &= (start < limit) & (width > _FINEST * start)
        if not lane_set(searching):
            break
        now[WHEN], now[UNTIL] = start, smaller(start + width, limit)
        model(job.clear, now + WHEN, now + UNTIL, work, verdict)
        clear = verdict[0] != 0.0
        start = where(searching & clear, now[UNTIL], start)
        width = width * where(clear, 1.5, 0.5)
    return start


@kernel
def entry(job: Job, work: Rows) -> None:
    """In the selected lanes, apply the events due now and set out for the next stop."""
    now, y, f = work + job.step, work + job.y, work + job.k
    selected, t = now[SELECTED] != 0.0, work[TIME]
    now[WHEN] = where(selected, t, -1.0)
    before = work + job.y_stage
    for i in range(job.nonnegative):
        before[i] = y[i]
    model(job.events, now + WHEN, y, work, y)
    for i in range(job.nonnegative):
        # Emptying a compartment may leave a rounding error below zero.
        negative = (
            selected & (y[i] < -(work[job.floors + i] + 1e-14 * before[i])) & (work[STATUS] == OK)
        )
        work[STATUS] = where(negative, NEGATIVE_STATE, work[STATUS])
        y[i] = larger(0.0, y[i])

    passed = work + CONSTANTS + PASSED
    passed[0] = where(selected, t * (1.0 + SAME_TIME), passed[0])
    model(job.next_stop, work + TIME, y, work, work + job.spare)
    stop = where(work[job.spare] > job.t_end * (1.0 - SAME_TIME), job.t_end, work[job.spare])
    work[STATUS] = where(selected & (stop != stop), NONFINITE_INPUT, work[STATUS])
    if job.curved_switches:
        stop = _search_stop(job, work, selected, stop)
    work[STOP] = where(selected, stop, work[STOP])
    # Conditions on time are read halfway, where rounding cannot put them on the wrong side.
    work[CONSTANTS + STRETCH] = where(selected, 0.5 * (t + stop), work[CONSTANTS + STRETCH])

    fresh = work + job.y_stage
    if job.reused:
        model(job.rhs, work + TIME, y, work, fresh)
    for i in range(job.reused):
        f[i] = where(selected, fresh[i], f[i])
