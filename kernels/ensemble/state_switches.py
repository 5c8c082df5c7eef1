"""Switches on states: a step across one is cut until it meets the tolerance.

An embedded estimate assumes smooth equations, and can miss a jump by a factor of a hundred.
The step times the change in the derivative bounds what a jump or kink can do.
"""

from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import Mask, Rows, lane_set, larger, spread, where
from kernels.steppers.layout import ERROR, KINK_WEIGHT, NEW_TIME, STEP, TIME
from kernels.steppers.model_calls import Job, arguments, model, tolerance
from kernels.steppers.step_size import RESOLUTION

__all__ = ["arguments", "entry"]

_MANY_KINKS = 2**16 * KINK_WEIGHT


@inlined
def _empty_drained_states(job: Job, work: Rows, crossed: Mask) -> None:
    """Put populations that ran out at exactly zero, or they would hover just above it."""
    y_new, fresh, changed = work + job.y_new, work + job.y_stage, 0
    for i in range(job.nonnegative):
        ran_out = work[job.y + i] + work[job.step + STEP] * work[job.k + i] < 0.0
        emptied = crossed & ran_out & (y_new[i] > 0.0) & (y_new[i] < work[job.floors + i])
        y_new[i] = where(emptied, 0.0, y_new[i])
        changed |= lane_set(emptied)
    if changed:
        model(job.rhs, work + job.step + NEW_TIME, y_new, work, fresh)
        f_new = work + job.k + job.last_stage * job.stride
        for lane in range(len(work)):
            for i in range(job.stride if changed >> lane & 1 else 0):
                f_new[i, lane] = fresh[i, lane]


@kernel
def entry(job: Job, work: Rows) -> None:
    """Raise the error of the steps in hand in which a switch flipped."""
    k, step = work + job.k, work[job.step + STEP]
    flips = spread(0.0, work)
    for stage in range(1, job.last_stage + 1):
        flips += abs(k[stage * job.stride + job.states] - k[job.states])
    if not lane_set(flips > 0.0):
        return
    bound = spread(0.0, work)
    for i in range(job.states):
        # Past a jump may lie a window that no stage fell in, so the states must barely move.
        change = where(flips > _MANY_KINKS, abs(k[i]), 0.0)
        for stage in range(1, job.last_stage + 1):
            change = larger(change, abs(k[stage * job.stride + i] - k[i]))
        bound = larger(bound, step * change / tolerance(job, work, i))
    error = work[job.step + ERROR]
    # Time cannot place the switch any better than this.
    located = (step <= 32 * RESOLUTION * work[TIME]) & (error * 0.0 == 0.0)
    charged = where(located, 1e-3, larger(bound * bound, error))
    work[job.step + ERROR] = where(flips > 0.0, charged, error)
    _empty_drained_states(job, work, flips > 0.0)
