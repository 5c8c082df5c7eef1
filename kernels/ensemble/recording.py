"""What is recorded inside accepted steps: outputs at given times, and peaks."""

from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import (
    Lanes,
    Mask,
    Rows,
    first_lane,
    floats_at,
    lane_set,
    larger,
    spread,
    where,
)
from kernels.steppers.dense_output import fit_interpolant, interpolate
from kernels.steppers.layout import (
    CONSTANTS,
    NEW_TIME,
    OBSERVE,
    PEAKS,
    RUN,
    SAMPLE,
    SELECTED,
    STEP,
    TIME,
    UNTIL,
    WATCH,
    WHEN,
)
from kernels.steppers.model_calls import Job, arguments, model

__all__ = ["arguments", "entry"]

_PEAK_ITERATIONS = 10


@inlined
def _write_samples(job: Job, work: Rows, due: int) -> None:
    now, times = work + job.step, floats_at(job.times)
    results, stride = floats_at(job.results), job.output_stride
    while due:
        now[WHEN] = now[UNTIL]
        interpolate(job, work, (now[WHEN] - work[TIME]) / now[STEP])
        model(job, OBSERVE, now + WHEN, work + job.y_stage, work, work + job.spare)
        waiting = due
        while waiting:
            lane = first_lane(waiting)
            waiting &= waiting - 1
            sample = int(work[SAMPLE, lane])
            first = int(work[RUN, lane]) * job.run_stride + sample * stride
            for output in range(job.outputs):
                results[first + output * job.samples * stride] = work[job.spare + output, lane]
            work[SAMPLE, lane], now[UNTIL, lane] = sample + 1, times[sample + 1]
            if times[sample + 1] >= now[NEW_TIME, lane]:
                due &= ~(1 << lane)


@kernel
def _watch(job: Job, work: Rows, theta: Lanes) -> None:
    """Put the value and slope at `theta` of each watched expression in the spare rows."""
    now = work + job.step
    interpolate(job, work, theta)
    now[WHEN] = where(theta < 1.0, work[TIME] + theta * now[STEP], now[NEW_TIME])
    model(job, WATCH, now + WHEN, work + job.y_stage, work, work + job.spare)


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


@inlined
def _track_peaks(job: Job, work: Rows, accepted: Mask) -> None:
    # An interpolant of this degree can rise and fall more than once in a step.
    pieces = job.dense_terms - 1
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


@kernel
def entry(job: Job, work: Rows) -> None:
    """Record the step in hand in the selected lanes. The times end with infinity."""
    now = work + job.step
    accepted = now[SELECTED] != 0.0
    for lane in range(len(work)):
        now[UNTIL, lane] = floats_at(job.times)[int(work[SAMPLE, lane])]
    # A time at the very end of a step is left to the next, so it sees the events there.
    due = lane_set(accepted & (now[UNTIL] < now[NEW_TIME]))
    if due or job.peaks:
        fit_interpolant(job, work)
        _write_samples(job, work, due)
    if job.peaks:
        _track_peaks(job, work, accepted)
