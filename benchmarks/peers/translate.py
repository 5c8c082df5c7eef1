"""A model's equations for other tools, with the terms of parameters alone worked out first.

episweep does that for itself, so the peers get the same help.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.works import Array, Sets, Work
from sweep.compiler.codegen import constants_of, with_cheap_powers
from sweep.compiler.derivatives import jacobian
from sweep.model.expression import TIME, Expr, dependents, evaluate, symbol, walk

_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/"}


class Equations:
    def __init__(self, work: Work) -> None:
        model = work.model
        self.states = [symbol(name) for name in model.states]
        self.rates = with_cheap_powers(list(model.equations.values()))
        self.constants = constants_of(self.rates, dependents(self.rates, {TIME, *self.states}))
        self.start = np.array(evaluate(list(model.initial.values()), {}), dtype=float)

    def constants_for(self, sets: Sets) -> Array:
        """(constants, runs)."""
        return np.array(evaluate(self.constants, {symbol(k): v for k, v in sets.items()}))

    def built_with(self, library: Any, t: Any, y: Sequence[Any], c: Sequence[Any]) -> list[Any]:
        """The rates, from the operators of a library's own values and its functions."""
        known = {TIME: t} | dict(zip([*self.states, *self.constants], [*y, *c], strict=True))
        for node in walk(self.rates, opaque=known):
            if node not in known:
                name = "truediv" if node.op == "div" else node.op
                function = getattr(operator, name, None) or getattr(library, name, None)
                args = [known[arg] for arg in node.args]
                known[node] = function(*args) if args else node.value
        return [known[rate] for rate in self.rates]

    def _python(self, roots: list[Expr], head: str, tail: Callable[[list[str]], str]) -> Any:
        text = {TIME: "t"} | {node: f"y[{i}]" for i, node in enumerate(self.states)}
        text |= {node: f"c[{i}]" for i, node in enumerate(self.constants)}
        nodes, lines = walk(roots, opaque=text), []
        shared = [arg for node in nodes for arg in node.args]
        for node in (node for node in nodes if node not in text):
            args = [text[arg] for arg in node.args]
            if node.op in _OPERATORS:
                text[node] = f"({args[0]} {_OPERATORS[node.op]} {args[1]})"
            elif node.op == "neg":
                text[node] = f"(-{args[0]})"
            else:
                text[node] = f"math.{node.op}({', '.join(args)})" if args else f"({node.value!r})"
            if args and shared.count(node) > 1:
                lines.append(f"x{len(lines)} = {text[node]}")
                text[node] = f"x{len(lines) - 1}"
        namespace: dict[str, Any] = {"math": math}
        body = "\n    ".join([*lines, tail([text[root] for root in roots])])
        exec(f"def function{head}\n    {body}", namespace)
        return namespace["function"]

    def python_rates(self) -> Any:
        return self._python(
            self.rates, "(t, y, c):\n    y = y.tolist()", lambda r: f"return [{', '.join(r)}]"
        )

    def python_jacobian(self) -> Any:
        n, zero = len(self.states), self.states[0] * 0
        entries = [row.get(j, zero) for row in jacobian(self.rates, self.states) for j in range(n)]

        def rows(texts: list[str]) -> str:
            return "return " + ", ".join(
                f"[{', '.join(texts[i * n : i * n + n])}]" for i in range(n)
            )

        return self._python(entries, "(t, y, c):\n    y = y.tolist()", rows)

    def in_place_rates(self) -> Any:
        return self._python(
            self.rates,
            "(t, y, c, out):",
            lambda texts: "; ".join(f"out[{i}] = {text}" for i, text in enumerate(texts)),
        )
