"""One step of a Taylor series (Jorba and Zou 2005, Experimental Mathematics 14, 99).

The model's `series` routine gives the terms. The last two set the step, and the polynomial
is also the dense output. Terms say nothing where they vanish, as for y' = t^9 at 0, so each
step is then checked against the equations at its end.
"""

from kernels.jit.options import inlined, kernel
from kernels.lanes.calls import linked
from kernels.lanes.operations import (
    Lanes,
    Rows,
    from_bits,
    ints_at,
    larger,
    rarely,
    smaller,
    spread,
    to_bits,
    where,
)
from kernels.steppers.guards import until_a_switch
from kernels.steppers.layout import (
    CONSTANTS,
    DENSE_SCALE,
    ERROR,
    NEW_TIME,
    STEP,
    STOP,
    STRETCH,
    TIME,
)
from kernels.steppers.model_calls import Job, Shape
from kernels.steppers.model_calls import linked_arguments as arguments
from kernels.steppers.polynomial import value_and_slope
from kernels.steppers.step_size import RESOLUTION, inverse_root

__all__ = ["arguments", "smooth", "switched"]

series, next_terms, end_rates = linked("series"), linked("next_terms"), linked("end_rates")

# The last term but one only stands in where the last happens to be small.
_LAST_BUT_ONE = 0.125
# The check is on the series without the term that it adds, so twice the tolerance may pass.
_SLACK = 0.25
# No simple share of a stretch, so that a step of it ends at no special time.
_ODD_SHARE = 0.6180339887
_RECIPROCAL_BITS = 0x7FDE6238502484BA


@inlined
def _expand(shape: Shape, job: Job, work: Rows, scratch: Rows) -> None:
    """A small model's `series` has every order written out. A large one's goes on in a loop."""
    terms, sums, held = work + shape.dense, work + shape.sums, work + shape.held
    series((work + TIME, work + shape.y, work + CONSTANTS, terms, held))
    for order in range(shape.first_looped, shape.last_looped + 1):
        for product in range(shape.products):
            a = terms + ints_at(job.pairs)[2 * product]
            b = terms + ints_at(job.pairs)[2 * product + 1]
            total = spread(0.0, work)
            for j in range(1, order):
                total += a[j * shape.slots] * b[(order - j) * shape.slots]
            sums[product] = total
        scratch[0] = order
        next_terms((scratch, sums, work + CONSTANTS, terms + order * shape.slots, held))


@inlined
def _weight(job: Job, floor: Lanes, size: Lanes) -> Lanes:
    """One over the tolerance, within 5%."""
    return from_bits(_RECIPROCAL_BITS - to_bits(floor + job.rtol * size))


@inlined
def _longest_step(shape: Shape, job: Job, work: Rows) -> Lanes:
    last = work + shape.dense + shape.degree * shape.slots
    highest = lower = spread(0.0, work)
    faintest = abs(last[0])
    for i in range(shape.states):
        y = work[shape.y + i]
        weight = _weight(job, work[shape.floors + i], y if i < shape.nonnegative else abs(y))
        highest = larger(abs(last[i]) * weight, highest)
        lower = larger(abs(last[i - shape.slots]) * weight, lower)
        faintest = smaller(abs(last[i]), faintest)
    step = job.reach * smaller(
        inverse_root(highest, 1.0 / shape.degree),
        inverse_root(lower * _LAST_BUT_ONE, 1.0 / (shape.degree - 1)),
    )
    # A state at 0 has no size yet to set its tolerance by. The check has.
    step = larger(step, job.short_step)
    if shape.paced:
        step = smaller(1.0 / work[shape.held], step)
    # A rate that is flat at one end of a stretch may be so at the other, and pass the check.
    blind = (faintest == 0.0) & (work[TIME] < work[CONSTANTS + STRETCH])
    return where(blind, smaller(_ODD_SHARE * (work[STOP] - work[TIME]), step), step)


@inlined
def _conclude(shape: Shape, job: Job, work: Rows, scratch: Rows, step: Lanes, own: Lanes) -> None:
    """Take `step`, where the series alone would allow `own`, and check it."""
    now, t, y_new = work + shape.step, work[TIME], work + shape.y_new
    now[NEW_TIME] = new_time = where(
        step < now[STEP], smaller(t + step, now[NEW_TIME]), now[NEW_TIME]
    )
    now[STEP] = step = new_time - t
    now[DENSE_SCALE] = 1.0
    slopes, rates, values = scratch, scratch + shape.states, scratch + 2 * shape.states
    for i in range(shape.states):
        values[i], slopes[i] = value_and_slope(
            work + shape.dense + i, shape.degree, shape.slots, step
        )
    end_rates((now + NEW_TIME, values, work + CONSTANTS, rates, work + shape.held))
    # The error grows as h^(degree + 1), so this share of its slope gives it. That is also the
    # next term of the series, at the price of the first.
    share = step * (1.0 / (shape.degree + 1))
    error = lowest = spread(0.0, work)
    for i in range(shape.states):
        term = (rates[i] - slopes[i]) * share
        value = values[i] + term
        if i < shape.nonnegative:
            y_new[i] = larger(0.0, value)
            weight = _weight(job, work[shape.floors + i], y_new[i])
            lowest = smaller(value * weight, lowest)
        else:
            y_new[i], weight = value, _weight(job, work[shape.floors + i], abs(value))
        error += (term * weight) * (term * weight)
    error = error * _SLACK + lowest * lowest
    now[ERROR] = 0.0
    if rarely(~(error <= 1.0) | (own <= RESOLUTION * t)):
        unsound = spread(0.0, work)
        for i in range(shape.states):
            unsound += 0.0 * work[shape.dense + shape.degree * shape.slots + i]
        # No shorter step would do, and the loop ends a run whose step is 0.
        hopeless = (unsound != 0.0) | (own <= RESOLUTION * t)
        now[STEP] = where(hopeless, 0.0, step)
        now[ERROR] = where(hopeless, 2.0, where(error <= 1.0, 0.0, error))


@kernel
def smooth(shape: Shape, job: Job, work: Rows, scratch: Rows) -> None:
    _expand(shape, job, work, scratch)
    step = _longest_step(shape, job, work)
    _conclude(shape, job, work, scratch, step, step)


@kernel
def switched(shape: Shape, job: Job, work: Rows, scratch: Rows) -> None:
    """For a model with switches on its states."""
    _expand(shape, job, work, scratch)
    own = _longest_step(shape, job, work)
    step, chatters = until_a_switch(shape, work, smaller(own, work[shape.step + STEP]))
    _conclude(shape, job, work, scratch, step, where(chatters, 0.0, own))
