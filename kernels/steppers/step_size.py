"""Step size control. Errors are squared norms, in which 1 is the tolerance."""

from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import (
    Lanes,
    Rows,
    from_bits,
    larger,
    smaller,
    spread,
    sqrt,
    to_bits,
    where,
)
from kernels.steppers.layout import (
    RHS,
    STOP,
    TIME,
    WHEN,
)
from kernels.steppers.model_calls import Job, model

LEAST_FACTOR, GREATEST_FACTOR = 0.2, 10.0
# A step below this fraction of t no longer moves the stages apart.
RESOLUTION = 2.0**-50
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
