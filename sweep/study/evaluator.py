"""Outputs for many parameter sets: the one way in which methods run a model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sweep.compiler.derivatives import jacobian
from sweep.compiler.positivity import draining
from sweep.compiler.start import Start
from sweep.compiler.trajectories import Runs, Schedule, Solver, Trajectories
from sweep.equilibria.steady_outputs import SteadyOutputs
from sweep.errors import located
from sweep.model.expression import TIME, ZERO, Expr, evaluate, rewrite, symbol, walk
from sweep.model.outputs import REDUCERS, Output

# What rounding alone can do to a number over a long run, relative to its size.
ROUNDING = 1e-13
_NEGLIGIBLE = 1e-9


class Evaluator:
    """Safe to call from many threads. Setting `cancel[0]` makes calls end in Cancelled."""

    def __init__(
        self, start: Start, outputs: Sequence[Output], schedule: Schedule, solver: Solver
    ) -> None:
        self.start, self.outputs, self.schedule, self.solver = start, outputs, schedule, solver
        self.times = schedule.times or (schedule.t_end,)
        self.width = len(outputs) * len(self.times)
        self.cancel = np.zeros(1, np.int8)
        self.integrated = np.array([bool(schedule.t_end) and not o.steady for o in outputs], bool)
        moving = [o for o, chosen in zip(outputs, self.integrated, strict=True) if chosen]
        self.trajectories = Trajectories(start, moving, schedule, solver, self.cancel)
        with located("outputs"):
            resting = [output.value for output in outputs if output not in moving]
            self.steady = SteadyOutputs(start, resting, self.cancel)

    def __call__(
        self,
        factors: Mapping[str, Any],
        count: int,
        order: Literal["C", "F"] = "C",
        out: NDArray[np.float64] | None = None,
    ) -> Runs:
        """Run `count` sets. Each of `factors` is a scalar or an array of that length."""
        values = np.empty((count, self.width), order=order) if out is None else out
        if self.integrated.all():
            return self.trajectories(factors, values)
        runs, columns = self.steady(factors, count), np.repeat(self.integrated, len(self.times))
        values[:, ~columns] = np.repeat(runs.values, len(self.times), axis=1)
        if columns.any():
            moved = self.trajectories(factors, np.empty((count, columns.sum())))
            values[:, columns] = moved.values
            runs.add_work(moved)
            runs.status = np.where(moved.status, moved.status, runs.status)
        values[runs.status != 0] = np.nan
        runs.values = values
        return runs

    @property
    def attributes(self) -> dict[str, str]:
        """What a result records of how its runs were made."""
        return {"solver": self.trajectories.method} if self.integrated.any() else {}

    def noise(self, typical: Mapping[str, float]) -> NDArray[np.float64]:
        """For each column, the spread that `atol` and rounding in the states can cause alone."""
        atol = 0.0 if self.solver.method == "rk4" else self.solver.atol or 0.0
        spread = self._moved_by(typical, lambda sizes: atol + ROUNDING * sizes)
        return np.repeat(spread, len(self.times))

    def negligible(self, typical: Mapping[str, float]) -> NDArray[np.float64]:
        """For each output, an error that is nothing beside the states' initial values."""
        return self._moved_by(
            typical, lambda sizes: _NEGLIGIBLE * np.where(sizes, sizes, sizes.max())
        )

    def _moved_by(
        self, typical: Mapping[str, float], errors_of: Callable[[Any], Any]
    ) -> NDArray[np.float64]:
        """How far each output moves with the errors that the states' sizes give."""

        def inside(node: Expr, args: list[Expr]) -> Expr | None:
            return (ZERO if node.op == "peak_time" else args[0]) if node.op in REDUCERS else None

        values = {symbol(name): value for name, value in self.start.evaluate(typical).items()}
        states = [symbol(name) for name in self.start.model.states]
        errors, moves = errors_of(np.abs([values[state] for state in states])), []
        roots = [ZERO if output.steady else output.value for output in self.outputs]
        for row in jacobian(rewrite(roots, inside), states):
            slopes = np.array(evaluate(list(row.values()), values | {TIME: self.schedule.t_end}))
            with np.errstate(invalid="ignore"):
                moves.append(np.nan_to_num(abs(slopes) * errors[list(row)], posinf=0.0).sum())
        return np.array(moves)

    @property
    def corrected_since_format_1(self) -> bool:
        """Whether ties of peaks or of times, or a state held at 0, could have gone wrong then."""
        model, nodes = self.start.model, walk(output.value for output in self.outputs)
        ties = bool(model.events) or any(node.op == "peak_time" for node in nodes)
        states = map(symbol, model.states) if model.nonnegative else ()
        holds = any(
            draining(*pair) is not ZERO
            for pair in zip(states, model.equations.values(), strict=False)
        )
        return bool(self.integrated.any()) and (ties or holds)

    @property
    def relative_error(self) -> float:
        """About how far the solver's error can move an output from run to run."""
        return self.solver.rtol if self.integrated.any() and self.solver.method != "rk4" else 0.0
