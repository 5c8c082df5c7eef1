"""The equations as functions, with the logarithm of each infected state in place of the state.

Logarithms keep the relative accuracy of an infection however far it falls, even below the least
float. A tiny absolute tolerance would not: the linear algebra of a stiff step mixes the rounding
of the large states into the small ones.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
import sympy
from sympy import Expr, Symbol

from trials.oracle.symbolic import Symbolic, t
from trials.question import Question

Function = Callable[[float, list[float], list[float]], list[float]]

LOG_OF_ZERO = -1e9
_exp = sympy.Function("capped_exp")


def capped_exp(x: float) -> float:
    """Finite even in a trial step that overshoots, or in a term that is switched off."""
    return math.exp(x) if x < 200 else 1e87


class System:
    """Each function takes the time, the variables, and the parameters followed by the sides.

    The variables are the states, followed by the integrals that the question asks for.
    """

    def __init__(self, question: Question) -> None:
        self.symbolic = symbolic = Symbolic(question.model)
        self.integrals = [each for each in question.outputs if each.kind == "integral"]
        self.peaked = sorted({each.of for each in question.outputs if each.kind.startswith("peak")})
        integrands = [symbolic.parse(each.of) for each in self.integrals]
        peaked = [symbolic.parse(name) for name in self.peaked]
        infected = [state.infected for state in question.model.states]
        self.logged = np.array(infected + [False] * len(integrands))
        self._logs = {
            state: Symbol(f"_log_{state}")
            for state, logged in zip(symbolic.states, infected, strict=True)
            if logged
        }
        rates = [
            self._per_head(rate, state) if state in self._logs else rate
            for state, rate in zip(symbolic.states, symbolic.rates, strict=True)
        ]
        self.rates = self._function(rates + integrands)
        self.plain_rates = self._function(symbolic.rates + integrands)
        self.heights = self._function(peaked)
        self.guards = self._function(list(symbolic.sides))
        self.on_states = [guard.has(*symbolic.states) for guard in symbolic.sides]

    def plain(self, variables: np.ndarray) -> np.ndarray:
        """The variables, along the last axis, with their logarithms undone."""
        values = variables.copy()
        values[..., self.logged] = np.exp(values[..., self.logged])
        return values

    def _function(self, expressions: list[Expr]) -> Function:
        symbolic = self.symbolic
        variables = [self._logs.get(state, state) for state in symbolic.states]
        variables += [Symbol(f"_integral{index}") for index in range(len(self.integrals))]
        constants = symbolic.parameters + [s for pair in symbolic.sides.values() for s in pair]
        undone = {state: _exp(log) for state, log in self._logs.items()}
        return sympy.lambdify(
            (t, variables, constants),
            [expression.xreplace(undone) for expression in expressions],
            [{"capped_exp": capped_exp}, "math"],
            cse=True,
            docstring_limit=0,
        )

    def _per_head(self, rate: Expr, state: Symbol) -> Expr:
        """rate/state, with the tiny factors of each term cancelled in the exponent."""
        own = self._logs[state]
        terms = [(factor, power - own) for factor, power in self._terms(rate)]
        return sympy.Add(*(factor * (1 if power == 0 else _exp(power)) for factor, power in terms))

    def _terms(self, expression: Expr) -> list[tuple[Expr, Expr]]:
        """Pairs (a, b) such that the expression is the sum of a*exp(b)."""
        if expression in self._logs:
            return [(sympy.S.One, self._logs[expression])]
        if expression.has(*self._logs):
            parts = [self._terms(part) for part in expression.args]
            if expression.is_Add:
                return [term for part in parts for term in part]
            if expression.is_Mul:
                return [
                    (sympy.Mul(*(a for a, _ in choice)), sympy.Add(*(b for _, b in choice)))
                    for choice in product(*parts)
                ]
            if expression.is_Pow and len(parts[0]) == 1:
                [(factor, power)] = parts[0]
                return [(factor**expression.exp, power * expression.exp)]
        return [(expression, sympy.S.Zero)]
