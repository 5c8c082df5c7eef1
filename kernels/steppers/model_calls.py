"""Compiled access to the job record and the model's unit."""

from typing import Any, TypeAlias

from numba import from_dtype

from kernels.jit.options import inlined
from kernels.lanes.operations import Lanes, Rows, call, larger
from kernels.lanes.types import RowsType
from kernels.steppers.layout import ATOL, CONSTANTS, JOB, RTOL

Job: TypeAlias = Any


def arguments(width: int) -> tuple[Any, ...]:
    """Every unit of the integrator is called as entry(job, work)."""
    return from_dtype(JOB), RowsType(width)


@inlined
def model(job: Job, operation: int, t: Rows, y: Rows, work: Rows, out: Rows) -> None:
    call(job.model, (operation, t, y, work + CONSTANTS, out))


@inlined
def tolerance(job: Job, work: Rows, state: int) -> Lanes:
    """The error that the step in hand may make in one state."""
    size = larger(abs(work[job.y + state]), abs(work[job.y_new + state]))
    return work[job.step + ATOL] + work[job.step + RTOL] * size
