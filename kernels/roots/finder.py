"""Roots of many copies of one system of equations: the Python side of `newton`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kernels.jit import linking, target
from kernels.jit.memory import Column, address, aligned_rows, column_table
from kernels.lanes.llvm_ir import recipe_for
from kernels.lanes.routine import Routine

_FIELDS = "system columns inputs unknowns positive runs results converged relaxed iterations"
ROOT_JOB = np.dtype([(name, np.int64) for name in _FIELDS.split()])


class RootFinder:
    """`system` takes (x, out). `rates` marks the equations that are d/dt of their unknown.

    The first `positive` unknowns are kept from going negative.
    """

    def __init__(self, system: Routine, rates: Sequence[bool], positive: int) -> None:
        self.unknowns, self.positive = len(rates), positive
        self.rates = np.array(rates, np.int8)
        self.width = target.lanes_for(self.unknowns * (self.unknowns + 4))
        self._newton = linking.load_kernel("roots.newton", self.width)
        self._system = linking.load(recipe_for(system, self.width)).addresses[system.name]

    def __call__(
        self, start: NDArray[np.float64], inputs: Sequence[Column], iterations: int, relax: bool
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """From `start` (unknowns, runs) to the roots, and whether each converged."""
        n, runs = start.shape
        table, _kept = column_table([*start, *inputs])
        roots, converged = np.empty((n, runs)), np.empty(runs, np.bool_)
        fields = {
            "system": self._system,
            "columns": address(table),
            "inputs": len(inputs),
            "unknowns": n,
            "positive": self.positive,
            "runs": runs,
            "results": address(roots),
            "converged": address(converged),
            "relaxed": address(self.rates) if relax else 0,
            "iterations": iterations,
        }
        job = np.array(tuple(fields[name] for name in ROOT_JOB.names or ()), ROOT_JOB)
        work = aligned_rows(len(inputs) + n * (n + 4), self.width)
        self._newton(address(job), address(work))
        return roots, converged
