"""How near the kernels come to the machine: against C, and against a matrix product."""

import ctypes
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import sweep
from benchmarks.timing import Row, brief, interleaved, spread
from benchmarks.works import Sets, work
from kernels.jit import target
from kernels.steppers.tableaus import TABLEAUS
from sweep.compiler.regroup import regrouped
from sweep.model.expression import dependents, symbol, walk

_RUNS, _STEPS = 2**16, 1000
_SHAPES = [(4, 2), (4, 4), (8, 1), (8, 2), (8, 4), (16, 1), (32, 1)]


def _in_c(lanes: int, groups: int, sets: Sets, folder: str) -> Callable[[], Any]:
    library, source = (
        f"{folder}/lorenz{lanes}x{groups}.so",
        Path(__file__).parent / "peers" / "lorenz.c",
    )
    flags = ["-O3", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC"]
    flags += [f"-DLANES={lanes}", f"-DGROUPS={groups}"]
    subprocess.run(["cc", *flags, "-o", library, source], check=True, capture_output=True)
    function = ctypes.CDLL(library).lorenz
    function.argtypes = [ctypes.c_long, ctypes.c_long, ctypes.c_double, *[ctypes.c_void_p] * 4]

    def run() -> Any:
        out = np.empty((_RUNS // lanes, 3, lanes))
        arrays = [sets["sigma"], sets["rho"], sets["beta"], out]
        function(_RUNS, _STEPS, 1 / _STEPS, *(array.ctypes.data for array in arrays))
        return out.swapaxes(1, 2).reshape(-1, 3)

    return run


def lorenz(quick: bool) -> Iterator[Row]:
    job = work("lorenz")
    sets, title = job.sets(_RUNS), "Lorenz with RK4: our time over that of C in vector types"
    if not shutil.which("cc"):
        yield Row("Other ratios", {"Measure": title, "Ratio": "skipped: no C compiler"})
        return
    own = partial(sweep.simulate, job.model, sets, 1, solver="rk4", dt=1 / _STEPS, workers=1)
    with tempfile.TemporaryDirectory() as folder:
        peers = {
            f"{groups} by {lanes} lanes": _in_c(lanes, groups, sets, folder)
            for lanes, groups in _SHAPES
        }
    np.testing.assert_allclose(own().Y, peers["2 by 8 lanes"](), atol=1e-10)
    times = interleaved({"own": own, **peers}, 3 if quick else 9)
    best = min(peers, key=lambda name: np.median(times[name]))
    own_step, peer_step = (brief(1e9 * np.median(times[k]) / _RUNS / _STEPS) for k in ("own", best))
    detail = f"{own_step} ns a step; C at {best} {peer_step} ns"
    ratio = spread(times["own"] / times[best])
    yield Row("Other ratios", {"Measure": title, "Ratio": ratio, "Detail": detail}, times)


def share_of_dgemm(quick: bool) -> Iterator[Row]:
    """Counts the additions and multiplications of the stages, and none of step control."""
    job, tableau = work("phillips"), TABLEAUS["rk45"]
    rates, states = list(job.model.equations.values()), set(map(symbol, job.model.states))
    rates = regrouped(rates, dependents(rates, states))
    varying = dependents(rates, states)
    per_call = sum(node.op in ("add", "sub", "mul") for node in walk(rates) if node in varying)
    weights = np.count_nonzero(tableau.a) + np.count_nonzero(tableau.errors)
    own = partial(sweep.simulate, job.model, job.sets(2**19), job.t_end, solver="rk45", workers=1)
    flops = own().attrs["steps"] * (6 * per_call + 2 * weights * len(states))
    matrix = np.random.default_rng(0).random((2000, 2000))
    with threadpool_limits(1):
        times = interleaved({"own": own, "dgemm": lambda: matrix @ matrix}, 3 if quick else 7)
    kernel, dgemm = flops / times["own"] / 1e9, 2 * 2000**3 / times["dgemm"] / 1e9
    blas = next((info.get("architecture") for info in threadpool_info()), "BLAS")
    cells = {
        "Measure": "Phillips with RK45: arithmetic rate over one core's DGEMM",
        "Ratio": spread(kernel / dgemm),
        "Detail": f"{brief(np.median(kernel))} GFLOP/s; DGEMM ({blas}) {brief(np.median(dgemm))}",
    }
    yield Row("Other ratios", cells, times)


def without_avx512(quick: bool) -> Iterator[Row]:
    if quick or "+avx2" not in target.cpu()[1]:
        return
    code = (
        "import sweep; from benchmarks.works import work; from benchmarks.timing import seconds;"
        "job = work('phillips'); sets = job.sets(2**18);"
        "run = lambda: sweep.simulate(job.model, sets, job.t_end, workers=1);"
        "print(min(seconds(run) for _ in range(4)))"
    )
    haswell = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2"}
    own, narrow = np.array(
        [
            [
                float(subprocess.check_output([sys.executable, "-c", code], env=os.environ | cpu))
                for cpu in ({}, haswell)
            ]
            for _ in range(3)
        ]
    ).T
    measure = "Phillips compiled for Haswell (AVX2): speed over that compiled for this CPU"
    detail = f"{brief(2**18 / np.median(narrow))} runs/s at the default rtol"
    yield Row("Other ratios", {"Measure": measure, "Ratio": spread(own / narrow), "Detail": detail})
