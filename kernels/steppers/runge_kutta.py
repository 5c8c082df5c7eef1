"""One step of an explicit Runge-Kutta method.

The kernels are linked with the model's `rhs`, with every offset and coefficient a constant,
so that a small model's stages stay in registers.
"""

from types import SimpleNamespace

import numpy as np

from kernels.jit.options import inlined, kernel
from kernels.lanes.calls import forget_loads, linked, unrolled
from kernels.lanes.operations import Lanes, Rows, larger, rarely, smaller, spread, whole
from kernels.steppers.layout import CONSTANTS, ERROR, STEP, TIME, UNTIL
from kernels.steppers.model_calls import Job, Shape
from kernels.steppers.model_calls import linked_arguments as arguments
from kernels.steppers.tableaus import TABLEAUS

__all__ = ["arguments", "stepper"]

rhs = linked("rhs")


@inlined
def _clip(shape: Shape, job: Job, y: Rows, y_new: Rows) -> Lanes:
    """Raise populations to 0. Returns the most that one was raised, in tolerances."""
    least = clips = spread(0.0, y)
    for i in range(shape.nonnegative):
        least = smaller(y_new[i], least)
    if rarely(least < 0.0):
        for i in range(shape.nonnegative):
            clipped = smaller(0.0, y_new[i])
            y_new[i] -= clipped
            clips = smaller(clipped / (y[shape.floors - shape.y + i] + job.rtol * y[i]), clips)
    return clips


def stepper(method: str) -> SimpleNamespace:
    """The kernels `attempt` and `march` for one tableau."""
    tableau = TABLEAUS[method]
    A, C, LAST, ESTIMATES = tableau.a, tableau.c, tableau.last_stage, len(tableau.errors)
    STAGES = LAST + 1
    E = np.zeros((2, STAGES))
    for row, weights in zip(E, tableau.errors, strict=False):
        row[: len(weights)] = weights

    @inlined
    def add_slope(j: int, total: Lanes, stage: int, h: Lanes, k: Rows, stride: int) -> Lanes:
        return total + (A[stage, j] * h) * k[j * stride] if A[stage, j] else total

    @inlined
    def add_error(j: int, total: Lanes, estimate: int, k: Rows, stride: int) -> Lanes:
        return total + E[estimate, j] * k[j * stride] if E[estimate, j] else total

    @inlined
    def take_stage(
        before: int,
        clips: Lanes,
        shape: Shape,
        job: Job,
        t: Lanes,
        h: Lanes,
        rows: tuple[Rows, ...],
    ) -> Lanes:
        stage = before + 1
        y, k, y_new, constants, scratch = rows
        point = y_new if stage == LAST else scratch + 1
        for i in range(shape.states):
            point[i] = unrolled(add_slope, LAST, y[i], (stage, h, k + i, shape.stride))
        if stage == LAST and ESTIMATES:
            clips = _clip(shape, job, y, y_new)
        elif stage == LAST:
            for i in range(shape.nonnegative):
                y_new[i] = larger(0.0, y_new[i])
        scratch[0] = t + C[stage] * h
        forget_loads()
        rhs((scratch, point, constants, k + stage * shape.stride))
        return clips

    @kernel
    def attempt(shape: Shape, job: Job, work: Rows, scratch: Rows) -> None:
        y, k, y_new, h = work + shape.y, work + shape.k, work + shape.y_new, work[shape.step + STEP]
        rows, zero = (y, k, y_new, work + CONSTANTS, scratch), spread(-0.0, work)
        clips = unrolled(take_stage, LAST, zero, (shape, job, work[TIME], h, rows))
        high = low = zero
        for i in range(shape.states):
            if ESTIMATES == 0:
                high += 0.0 * y_new[i]
                continue
            if i < shape.nonnegative:
                size = larger(y[i], y_new[i])
            else:
                size = larger(abs(y[i]), abs(y_new[i]))
            weight = 1.0 / (work[shape.floors + i] + job.rtol * size)
            error = unrolled(add_error, STAGES, zero, (0, k + i, shape.stride)) * weight
            high += error * error
            if ESTIMATES == 2:
                error = unrolled(add_error, STAGES, zero, (1, k + i, shape.stride)) * weight
                low += error * error + 0.0 * k[LAST * shape.stride + i]
        if ESTIMATES == 2:
            # DOP853 stretches its fifth-order estimate by a third-order one.
            high *= high / (high + 0.01 * low + 1e-300)
        if ESTIMATES:
            high = high * (h * h * (1.0 / shape.states)) + clips * clips
        work[shape.step + ERROR] = high

    @kernel
    def march(shape: Shape, job: Job, work: Rows, scratch: Rows) -> None:
        """Take UNTIL fixed steps without a look at them."""
        y = scratch + shape.stride
        y_new, k = y + shape.stride, y + 2 * shape.stride
        rows, h = (y, k, y_new, work + CONSTANTS, scratch), work[shape.step + STEP]
        for i in range(shape.states):
            y[i], k[i] = work[shape.y + i], work[shape.k + i]
        for taken in range(whole(work[shape.step + UNTIL, 0])):
            unrolled(take_stage, LAST, h, (shape, job, work[TIME] + taken * h, h, rows))
            for i in range(shape.states):
                y[i], k[i] = y_new[i], k[LAST * shape.stride + i]
        for i in range(shape.states):
            work[shape.y + i], work[shape.k + i] = y[i], k[i]

    return SimpleNamespace(attempt=attempt, march=march)
