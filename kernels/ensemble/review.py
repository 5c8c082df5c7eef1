"""A look, now and then, at the runs that are taking many steps."""

from kernels.ensemble.status import FOUND_STIFF, TOO_MANY_STEPS
from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import (
    Lanes,
    Mask,
    Rows,
    floats_at,
    lane_set,
    larger,
    smaller,
    spread,
    where,
)
from kernels.steppers.layout import (
    REVIEW_AT,
    STATUS,
    STEP,
    STEPS,
    STIFF_SIGNS,
    TIME,
)
from kernels.steppers.model_calls import Job, tolerance

FIRST_REVIEW, _REVIEW_INTERVAL, _SIGNS_NEEDED = 128, 8, 4


@inlined
def _stiffness(job: Job, work: Rows) -> Lanes:
    """(h lambda)^2, from the last two stages, which share a time (Hairer and Wanner 1996, IV.2)."""
    last, k = job.last_stage, work + job.k
    a = floats_at(job.a)
    rise = run = spread(0.0, work)
    for i in range(job.states):
        weight = 1.0 / tolerance(job, work, i)
        apart = spread(0.0, work)
        for j in range(last):
            apart += (a[last * job.stages + j] - a[(last - 1) * job.stages + j]) * k[
                j * job.stride + i
            ]
        change = k[last * job.stride + i] - k[(last - 1) * job.stride + i]
        rise += (change * weight) * (change * weight)
        run += (apart * weight) * (apart * weight)
    return rise / run


@kernel
def review(job: Job, work: Rows, due: Mask) -> None:
    """Give a status to long runs that are out of steps, or better off with the stiff solver."""
    steps = work[STEPS]
    verdict = where(steps > job.max_steps, TOO_MANY_STEPS, work[STATUS])
    next_review = spread(job.max_steps + 1, work)
    if job.stiff_from > 0.0:
        to_go = (job.t_end - work[TIME]) / work[job.step + STEP]
        worthwhile = due & (to_go > smaller(job.stiff_from, job.max_steps - steps))
        if lane_set(worthwhile):
            # At tight tolerances a fast mode holds the step well inside the stability limit.
            limit = where(steps < 0.1 * job.max_steps, 2.0, 0.5)
            signs = work[STIFF_SIGNS] + where(_stiffness(job, work) > limit * limit, 1.0, -1.0)
            work[STIFF_SIGNS] = where(worthwhile, larger(signs, 0.0), work[STIFF_SIGNS])
            verdict = where(work[STIFF_SIGNS] >= _SIGNS_NEEDED, FOUND_STIFF, verdict)
        wait = where(work[STIFF_SIGNS] > 0.0, _REVIEW_INTERVAL, 0.25 * steps)
        next_review = smaller(steps + wait, next_review)
    work[STATUS] = where(due, verdict, work[STATUS])
    work[REVIEW_AT] = where(due, next_review, work[REVIEW_AT])
