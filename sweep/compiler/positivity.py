"""What `nonnegative = true` does to the equations. Most need nothing, and pay nothing."""

from collections.abc import Sequence

from sweep.model.expression import ZERO, Expr, apply, rewrite, substitute, walk

_KEEP_SIGN = ("add", "mul", "div", "min", "floor", "ceil", "tanh", "atan", "sinh")
_NEVER_NEGATIVE = ("exp", "abs", "sqrt", "cosh")


def draining(state: Expr, rate: Expr) -> Expr:
    """The condition that `rate` would take an empty state below zero, and is to count as 0."""
    if _surely_nonnegative(substitute([rate], {state: ZERO})[0]):
        return ZERO
    return apply("and", apply("le", state, 0), apply("lt", rate, 0))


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


def with_safe_roots(roots: Sequence[Expr], states: Sequence[Expr]) -> list[Expr]:
    """Read states as at least 0 under roots, logs and fractional powers.

    The stages of a step can dip below zero even where the solution does not.
    """
    fragile = [node for node in walk(roots) if _is_fragile(node)]
    clamps = {state: apply("max", state, 0) for state in states}
    bases = substitute([node.args[0] for node in fragile], clamps)
    safe = dict(zip(fragile, bases, strict=True))
    return rewrite(roots, lambda n, args: apply(n.op, safe[n], *args[1:]) if n in safe else None)


def _is_fragile(node: Expr) -> bool:
    if node.op == "pow":
        exponent = node.args[1]
        return not (exponent.op == "number" and exponent.value.is_integer())
    return node.op in ("sqrt", "log")
