"""Which solver, and which order of series: by counting operations, and never by timing."""

import os
from functools import lru_cache

from kernels.lanes.llvm_ir import VECMATH_COSTS
from sweep.compiler.branches import as_branches
from sweep.compiler.codegen import with_cheap_powers
from sweep.compiler.recurrences import Recurrences, moving
from sweep.compiler.regroup import regrouped
from sweep.compiler.series import cheapest_form, step_operations
from sweep.model.expression import Expr, symbol, walk
from sweep.model.model import Model

_ORDERS = range(6, 21)
# Step control and the loop, in vector operations a step.
_OVERHEAD = 150


def fastest_method(model: Model, rtol: float) -> str:
    return _choice(*_equations(model), rtol)[0]


def series_order(model: Model, rtol: float) -> int:
    return int(os.environ.get("ORDER") or _choice(*_equations(model), rtol)[1])


def _equations(model: Model) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
    return tuple(model.equations.values()), tuple(map(symbol, model.states))


@lru_cache(maxsize=16)
def _choice(rates: tuple[Expr, ...], states: tuple[Expr, ...], rtol: float) -> tuple[str, int]:
    branches, n = as_branches(with_cheap_powers(rates), states), len(states)
    recurrences = Recurrences(cheapest_form(branches, states, 10), states)
    alive = moving(branches, states)
    form = regrouped(branches, alive)
    alive = moving(form, states)
    one_call = sum(VECMATH_COSTS.get(node.op, 0.65) for node in walk(form) if node in alive)

    # Steps for each unit of the solution's own time, fitted to the models of the benchmarks.
    def series_cost(order: int) -> float:
        step = step_operations(recurrences, order) + 2 * one_call + (3 * order + 15) * n
        return (step + _OVERHEAD) * rtol ** (-1 / order) / order**0.5

    order = min(_ORDERS, key=series_cost)
    stages_cost = (6 * one_call + 40 * n + _OVERHEAD) * rtol ** (-1 / 5) / 4.0
    return "taylor" if series_cost(order) < stages_cost else "rk45", order
