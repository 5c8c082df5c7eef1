"""The highest value of each watched expression, found inside accepted steps."""

from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import (
    Lanes,
    Mask,
    Rows,
    lane_set,
    larger,
    spread,
    where,
)
from kernels.steppers.dense_output import interpolate
from kernels.steppers.layout import (
    CONSTANTS,
    NEW_TIME,
    PEAKS,
    SELECTED,
    STEP,
    TIME,
    WHEN,
)
from kernels.steppers.model_calls import Job, arguments, model

__all__ = ["arguments", "entry"]

_PEAK_ITERATIONS, _MOST_PIECES = 10, 6


@kernel
def _watch(job: Job, work: Rows, theta: Lanes) -> None:
    """Put the value and slope at `theta` of each watched expression in the spare rows."""
    now = work + job.step
    interpolate(job, work, theta)
    now[WHEN] = where(theta < 1.0, work[TIME] + theta * now[STEP], now[NEW_TIME])
    model(job.watch, now + WHEN, work + job.y_stage, work, work + job.spare)


@inlined
def _offer(job: Job, work: Rows, peak: int, lanes: Mask) -> None:
    """Keep the value just watched if it is the highest so far. A NaN stays."""
    best, value = work + CONSTANTS + PEAKS + 2 * peak, work[job.spare + 2 * peak]
    better, unsound = lanes & (value > best[0]), lanes & (value != value)
    best[0] = where(better | unsound, value, best[0])
    best[1] = where(unsound, value, where(better, work[job.step + WHEN], best[1]))


@inlined
def _climb(job: Job, work: Rows, peak: int, lanes: Mask, low: Lanes, high: Lanes) -> None:
    """Find where the slope passes zero, by regula falsi with the Illinois rule."""
    search = work + job.peak_search + 4 * peak
    old, old_slope, new, new_slope = low, search[1], high, search[3]
    for _ in range(_PEAK_ITERATIONS):
        theta = new - new_slope * (new - old) / (new_slope - old_slope)
        theta = where((theta >= low) & (theta <= high), theta, new)
        _watch(job, work, theta)
        slope = work[job.spare + 2 * peak + 1]
        crossed = slope * new_slope < 0.0
        old, old_slope = where(crossed, new, old), where(crossed, new_slope, 0.5 * old_slope)
        new, new_slope = theta, slope
        _offer(job, work, peak, lanes)


@kernel
def entry(job: Job, work: Rows) -> None:
    accepted = work[job.step + SELECTED] != 0.0
    # An interpolant of this degree can rise and fall more than once in a step.
    pieces = job.degree - 1 if job.degree <= _MOST_PIECES else _MOST_PIECES
    for piece in range(pieces + 1):
        high = spread(piece / pieces, work)
        _watch(job, work, high)
        for peak in range(job.peaks):
            search = work + job.peak_search + 4 * peak
            search[0], search[1] = search[2], search[3]
            search[2], search[3] = work[job.spare + 2 * peak], work[job.spare + 2 * peak + 1]
            _offer(job, work, peak, accepted)
        if piece == 0:
            continue
        for peak in range(job.peaks):
            search = work + job.peak_search + 4 * peak
            reach = (search[1] - search[3]) * work[job.step + STEP]
            promising = larger(search[0], search[2]) + reach > work[CONSTANTS + PEAKS + 2 * peak]
            turns = accepted & (search[1] > 0.0) & (search[3] < 0.0) & promising
            if lane_set(turns):
                _climb(job, work, peak, turns, high - 1.0 / pieces, high)
