"""Derivatives of expressions, by the chain rule over the shared graph."""

from collections.abc import Callable, Sequence

from sweep.model.expression import ONE, ZERO, Expr, apply, total, walk, where

# The derivative of f(x), given f(x) and x.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "neg": lambda f, x: -ONE,
    "exp": lambda f, x: f,
    "log": lambda f, x: 1 / x,
    "sqrt": lambda f, x: 0.5 / f,
    "abs": lambda f, x: where(apply("lt", x, 0), -1, 1),
    "sin": lambda f, x: apply("cos", x),
    "cos": lambda f, x: -apply("sin", x),
    "tan": lambda f, x: 1 + f * f,
    "asin": lambda f, x: 1 / apply("sqrt", 1 - x * x),
    "acos": lambda f, x: -1 / apply("sqrt", 1 - x * x),
    "atan": lambda f, x: 1 / (1 + x * x),
    "sinh": lambda f, x: apply("cosh", x),
    "cosh": lambda f, x: apply("sinh", x),
    "tanh": lambda f, x: 1 - f * f,
}


def slope_of(node: Expr) -> Expr:
    """The derivative of a function, or of a power with a fixed exponent, by its argument."""
    x = node.args[0]
    return node.args[1] * (node / x) if node.op == "pow" else _SLOPES[node.op](node, x)


def _chain(node: Expr, changes: list[Expr]) -> Expr:
    """How `node` changes, given how each of its arguments does."""
    x, y, dx, dy = node.args[0], node.args[-1], changes[0], changes[-1]
    match node.op:
        case "add" | "sub":
            return apply(node.op, dx, dy)
        case "mul":
            return dx * y + x * dy
        case "div":
            return (dx - node * dy) * (1 / y)
        case "pow":
            by_exponent = where(apply("eq", node, 0), 0, node * apply("log", x))
            return y * apply("pow", x, y - 1) * dx + by_exponent * dy
        case "where":
            return where(x, changes[1], dy)
        case "min":
            return where(apply("le", x, y), dx, dy)
        case "max":
            return where(apply("le", y, x), dx, dy)
    return slope_of(node) * dx


def jacobian(roots: Sequence[Expr], variables: Sequence[Expr]) -> list[dict[int, Expr]]:
    """For each root, its derivatives that are not zero, by index of the variable."""
    gradients = {variable: {i: ONE} for i, variable in enumerate(variables)}
    for node in walk(roots):
        if node in gradients:
            continue
        gradients[node] = gradient = {}
        if node.is_condition or node.op in ("floor", "ceil"):
            continue
        of_args = [gradients[arg] for arg in node.args]
        indices = sorted(set().union(*of_args))
        if node.op in ("add", "sub"):
            # In a long sum, most entries pass through untouched.
            gradient.update(of_args[0])
            indices = list(of_args[1])
        for i in indices:
            gradient[i] = _chain(node, [of_arg.get(i, ZERO) for of_arg in of_args])
    return [{i: d for i, d in sorted(gradients[root].items()) if d is not ZERO} for root in roots]


def derivative(root: Expr, variable: Expr) -> Expr:
    return jacobian([root], [variable])[0].get(0, ZERO)


def along(
    roots: Sequence[Expr], variables: Sequence[Expr], direction: Sequence[Expr]
) -> list[Expr]:
    """The rate of change of each root as `variables` move at the rates `direction`."""
    return [total(d * direction[i] for i, d in row.items()) for row in jacobian(roots, variables)]
