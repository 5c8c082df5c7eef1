"""Step size control. Errors are squared norms, in which 1 is the tolerance."""

from kernels.job import Job, model, tolerance
from kernels.lanes import (
    Lanes,
    Mask,
    Rows,
    floats_at,
    from_bits,
    lane_set,
    larger,
    smaller,
    spread,
    sqrt,
    to_bits,
    where,
)
from kernels.layout import (
    REVIEW_AT,
    RHS,
    STATUS,
    STEP,
    STEPS,
    STIFF_SIGNS,
    STOP,
    TIME,
    WHEN,
)
from kernels.options import inlined, kernel
from kernels.status import FOUND_STIFF, TOO_MANY_STEPS

LEAST_FACTOR, GREATEST_FACTOR = 0.2, 10.0
# A step below this fraction of t no longer moves the stages apart.
RESOLUTION = 2.0**-50
FIRST_REVIEW, _REVIEW_INTERVAL, _SIGNS_NEEDED = 128, 8, 4
_ONE_BITS = 0x3FF0000000000000


@inlined
def inverse_root(x: Lanes, exponent: float) -> Lanes:
    """x to the -exponent within 7%, as the bits of a float are nearly its logarithm."""
    # One call to pow() here would take the whole loop off the vector units.
    scale = int(exponent * 2.0**32) & 0xFFFFFFFF
    return from_bits(_ONE_BITS + (_ONE_BITS >> 32) * scale - (to_bits(abs(x)) >> 32) * scale)


@inlined
def step_factor(job: Job, error: Lanes, growth: Lanes) -> Lanes:
    """How much to change a step that made `error`. NaN and infinity give the least."""
    return smaller(larger(job.safety * inverse_root(error, job.exponent), LEAST_FACTOR), growth)


@kernel
def first_step(job: Job, work: Rows) -> Lanes:
    """A starting step from one Euler step (Hairer, Nørsett and Wanner 1993, II.4)."""
    y, f, trial = work + job.y, work + job.k, work + job.y_stage
    weights, change = work + job.y_new, trial + job.states
    size = speed = bend = spread(0.0, work)
    for i in range(job.states):
        weights[i] = weight = 1.0 / (job.atol + job.rtol * abs(y[i]))
        size += (y[i] * weight) * (y[i] * weight)
        speed += (f[i] * weight) * (f[i] * weight)
    span = work[STOP] - work[TIME]
    euler = where((size > 1e-10) & (speed > 1e-10), 0.01 * sqrt(size / speed), 1e-6 * span)
    euler = smaller(euler, span)
    for i in range(job.states):
        trial[i] = y[i] + euler * f[i]
    work[job.step + WHEN] = work[TIME] + euler
    model(job, RHS, work + job.step + WHEN, trial, work, change)
    for i in range(job.states):
        difference = (change[i] - f[i]) * weights[i]
        bend += difference * difference
    steepest = larger(bend / (euler * euler), speed) * (1e4 / job.states)
    step = smaller(100.0 * euler, inverse_root(steepest, job.exponent))
    return smaller(larger(step, 1e-30 * span), job.max_dt)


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
