"""Compiled access to the records of `layout`, and to the model's routines."""

from typing import Any, TypeAlias

from numba import from_dtype

from kernels.jit.options import inlined
from kernels.lanes.calls import call
from kernels.lanes.operations import Lanes, Rows, larger
from kernels.lanes.types import RowsType
from kernels.steppers.layout import CONSTANTS, JOB, SHAPE

Job: TypeAlias = Any
Shape: TypeAlias = Any


def arguments(width: int) -> tuple[Any, ...]:
    """(job, work), for a kernel that serves every model."""
    return from_dtype(JOB), RowsType(width)


def linked_arguments(width: int, scratch_width: int = 0) -> tuple[Any, ...]:
    """(shape, job, work, scratch), for one that is linked with a model.

    `scratch` is rows on the stack, which LLVM is free to keep in registers.
    """
    return from_dtype(SHAPE), *arguments(width), RowsType(scratch_width or width)


@inlined
def model(routine: int, t: Rows, y: Rows, work: Rows, out: Rows) -> None:
    call(routine, (t, y, work + CONSTANTS, out))


@inlined
def tolerance(job: Job, work: Rows, state: int) -> Lanes:
    """The error that the step in hand may make in one state."""
    size = larger(abs(work[job.y + state]), abs(work[job.y_new + state]))
    return work[job.floors + state] + job.rtol * size
