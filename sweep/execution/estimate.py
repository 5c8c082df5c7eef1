"""What a study will cost, from timing a little of it."""

import time
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from sweep.execution.checkpoints import MOST_UNSAVED_BYTES
from sweep.methods import plan
from sweep.methods.common.method import Method

_PROBE_ROWS, _MOST_PROBES, _PROBES = 32, 10**6, 5
_BUDGET_SECONDS = 2.0
# Python, SciPy and the compiler; and the arrays that a worker holds while it computes.
_BASE_BYTES, _WORKER_BYTES = 250e6, 30e6
_FILE_OVERHEAD_BYTES = 30e3


@dataclass(frozen=True)
class Estimate:
    seconds: float
    memory_bytes: float
    shard_memory_bytes: float
    result_bytes: float
    checkpoint_bytes: float


def estimate(method: Method, workers: int) -> Estimate:
    rows = max(_PROBE_ROWS, int(method.edges[-1]) // _MOST_PROBES)
    probe = plan(method.study.source.with_keys(chunk_size=rows))
    largest = max(method.runs_in(chunk) for chunk in (0, method.chunks // 2, method.chunks - 1))
    with threadpool_limits(1):
        probe.compute(0)  # Compiles.
        per_run, piece_bytes, runs = _measure(probe)
        # Tiny chunks overstate the cost of a fast model, so time real ones if they are quick.
        if per_run * largest < _BUDGET_SECONDS:
            per_run, piece_bytes, runs = _measure(method)
    if method.keeps_runs:
        piece_bytes *= largest / runs
    busy = min(workers, method.chunks)
    checkpoints = piece_bytes * method.chunks
    held = busy * (_WORKER_BYTES + 3 * piece_bytes) + min(checkpoints, MOST_UNSAVED_BYTES)
    return Estimate(
        seconds=per_run * method.runs / busy,
        memory_bytes=_BASE_BYTES + held + method.summary_bytes(),
        shard_memory_bytes=_BASE_BYTES + held,
        result_bytes=_FILE_OVERHEAD_BYTES + 8 * method.stored_values(),
        checkpoint_bytes=checkpoints,
    )


def _measure(method: Method) -> tuple[float, float, float]:
    """Seconds a run, and the bytes and runs of a piece, over chunks spread through the design."""
    began, runs, sizes = time.perf_counter(), 0, []
    for chunk in dict.fromkeys(
        method.chunks * (2 * i + 1) // (2 * _PROBES) for i in (2, 4, 0, 3, 1)
    ):
        sizes.append(sum(array.nbytes for array in method.compute(chunk).values()))
        runs += method.runs_in(chunk)
        if time.perf_counter() - began > _BUDGET_SECONDS:
            break
    return (time.perf_counter() - began) / runs, sum(sizes) / len(sizes), runs / len(sizes)
