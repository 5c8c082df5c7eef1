"""What `nonnegative = true` does to the equations. Most need nothing, and pay nothing."""

from collections.abc import Container, Mapping, Sequence

from kernels.steppers.layout import SAME_TIME
from sweep.compiler.derivatives import derivative
from sweep.model.expression import TIME, ZERO, Expr, apply, rewrite, substitute, walk, where

_KEEP_SIGN = ("add", "mul", "div", "min", "floor", "ceil", "tanh", "atan", "sinh")
_NEVER_NEGATIVE = ("exp", "abs", "sqrt", "cosh")


def draining(state: Expr, rate: Expr) -> Expr:
    """The condition that `rate` would take an empty state below zero, and is to count as 0."""
    if _surely_nonnegative(substitute([rate], {state: ZERO})[0]):
        return ZERO
    return apply("and", apply("le", state, 0), apply("lt", rate, 0))


def holding(rates: Sequence[Expr], held: Sequence[Expr], counters: Mapping[int, int]) -> list[Expr]:
    """The rates with each state kept at 0 where `held`, and its counter taking up what is left."""
    kept = list(rates)
    for i, condition in enumerate(held):
        kept[i] = where(condition, 0, rates[i])
        if i in counters:
            kept[counters[i]] = where(condition, -rates[i], 0)
    return kept


def _surely_nonnegative(root: Expr) -> bool:
    """Whether `root` is, provided that all parameters and states are."""
    known: dict[Expr, bool] = {}
    for node in walk([root]):
        signs = [known[arg] for arg in node.args]
        if not node.args:
            known[node] = node.op != "number" or node.value >= 0
        elif node.op in _KEEP_SIGN:
            known[node] = all(signs)
        elif node.op == "where":
            known[node] = all(signs[1:])
        elif node.op == "max":
            known[node] = any(signs)
        else:
            known[node] = node.op in _NEVER_NEGATIVE or (node.op == "pow" and signs[0])
    return known[root]


def surely_nonpositive(root: Expr, unknown: Container[Expr] = ()) -> bool:
    """Whether `root` is, provided that all parameters and states but `unknown` are nonnegative."""
    # The signs that each node can have, apart from 0.
    signs: dict[Expr, set[int]] = {}
    for node in walk([root]):
        of_args = [signs[arg] for arg in node.args]
        if node.op == "number":
            signs[node] = {1 if node.value > 0 else -1} if node.value else set()
        elif not node.args:
            signs[node] = {1, -1} if node in unknown else {1}
        elif node.op in ("mul", "div"):
            signs[node] = {a * b for a in of_args[0] for b in of_args[1]}
        elif node.op in ("neg", "sub"):
            signs[node] = {-a for a in of_args[-1]}.union(*of_args[:-1])
        elif node.op in (*_KEEP_SIGN, "max", "where"):
            signs[node] = set().union(*of_args[node.op == "where" :])
        else:
            positive = node.op in _NEVER_NEGATIVE or (node.op == "pow" and -1 not in of_args[0])
            signs[node] = {1} if positive else {1, -1}
    return 1 not in signs[root]


def with_safe_roots(roots: Sequence[Expr], states: Sequence[Expr]) -> list[Expr]:
    """Read states as at least 0 under roots, logs and fractional powers.

    The stages of a step can dip below zero even where the solution does not. So can a function
    of time at the edge of its domain, by the rounding of t.
    """
    fragile = [node for node in walk(roots) if _is_fragile(node)]
    clamps = {state: apply("max", state, 0) for state in states}
    bases = substitute([node.args[0] for node in fragile], clamps)
    safe = dict(zip(fragile, map(_without_rounding, bases), strict=True))
    return rewrite(roots, lambda n, args: apply(n.op, safe[n], *args[1:]) if n in safe else None)


def _without_rounding(base: Expr) -> Expr:
    rounding = apply("abs", 8 * SAME_TIME * TIME * derivative(base, TIME))
    return (
        base
        if rounding is ZERO
        else where(apply("le", -rounding, base), apply("max", base, 0), base)
    )


def _is_fragile(node: Expr) -> bool:
    if node.op == "pow":
        exponent = node.args[1]
        return not (exponent.op == "number" and exponent.value.is_integer())
    return node.op in ("sqrt", "log")
