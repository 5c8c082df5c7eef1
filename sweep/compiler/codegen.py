"""Expressions to Python source for Numba.

The only text of a user's that reaches the source is a name that is a plain identifier.
"""

import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence

from sweep.model.expression import ONE, Expr, apply, as_number, rewrite, walk

# fmt: off
_INFIX = {
    "add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|",
    "lt": "<", "le": "<=", "eq": "==", "ne": "!=",
}
# fmt: on
_PREFIX = {"neg": "-", "not": "~"}
_CALLS = {"pow": "power", "min": "minimum", "max": "maximum"}
_LINE = 60
# Each use of these is a few dozen instructions.
_COSTS = {"pow": 100, "exp": 25, "log": 30, "sin": 30, "cos": 30, "tanh": 30}
# A longer function is called rather than copied into every stage of a step.
_MOST_INLINED = 200


def function_source(
    name: str,
    results: Sequence[tuple[str, Expr]],
    places: Mapping[Expr, str],
    labels: Mapping[Expr, str],
    arguments: str = "t, y, c, out",
) -> str:
    """A kernel that stores each of `results` in its target.

    `places` says where the nodes that are known already stand, and `labels` what the model
    calls a node.
    """
    targets, roots = [target for target, _ in results], [as_number(r) for _, r in results]
    nodes = walk(roots, opaque=places)
    uses = Counter([*roots, *(arg for n in nodes if n not in places for arg in n.args)])
    # A store waits until nothing more is to be read from its target.
    read = {places[node] for node in nodes if node in places}
    stores: dict[Expr, list[str]] = {}
    for target, root in zip(targets, roots, strict=True):
        if target not in read:
            stores.setdefault(root, []).append(target)

    lines: list[str] = []
    text: dict[Expr, str] = {}
    taken: set[str] = set()
    for node in nodes:
        text[node] = code = places.get(node) or _operation(node, text)
        shared = uses[node] > 1 or node in labels or node in places or len(code) > _LINE
        if shared and node.op != "number" and not code.isidentifier():
            text[node] = _variable(labels.get(node, ""), taken)
            lines.append(f"{text[node]} = {_bare(code)}")
        lines += [f"{target} = {_bare(text[node])}" for target in stores.get(node, ())]
    lines += [f"{t} = {_bare(text[r])}" for t, r in zip(targets, roots, strict=True) if t in read]

    cost = sum(_COSTS.get(n.op, 1) for n in nodes if n.args and n not in places)
    body = "".join(f"    {line}\n" for line in lines or ["pass"])
    return (
        f"\n\n@{'inlined' if cost <= _MOST_INLINED else 'kernel'}\ndef {name}({arguments}):\n{body}"
    )


def into(rows: str, values: Iterable[Expr], first: int = 0) -> list[tuple[str, Expr]]:
    return [(f"{rows}[{first + i}]", value) for i, value in enumerate(values)]


def at(rows: str, nodes: Iterable[Expr], first: int = 0) -> dict[Expr, str]:
    return {node: place for place, node in into(rows, nodes, first)}


def constants_of(roots: Sequence[Expr], varying: Container[Expr]) -> list[Expr]:
    """The largest subexpressions of `roots` that do not vary, to be worked out once a run."""
    found: dict[Expr, None] = {}
    seen: set[Expr] = set()
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        if node in seen or node.op == "number":
            continue
        seen.add(node)
        # A row holds numbers, so a constant condition is tested again each time.
        if node in varying or node.is_condition:
            stack.extend(reversed(node.args))
        else:
            found[node] = None
    return list(found)


def with_cheap_powers(roots: Sequence[Expr]) -> list[Expr]:
    """Small whole powers as products and a half as a root, which are as accurate as `power`."""

    def rule(node: Expr, args: list[Expr]) -> Expr | None:
        if node.op != "pow" or args[1].op != "number":
            return None
        base, exponent = args[0], args[1].value
        square = base * base
        cheap = {0.5: apply("sqrt", base), 2: square, 3: square * base, 4: square * square}
        return (cheap | {-1: ONE / base, -2: ONE / square}).get(exponent)

    return rewrite(roots, rule)


def _operation(node: Expr, text: Mapping[Expr, str]) -> str:
    if node.op == "number":
        return f"({node.value!r})" if node.value < 0 else repr(node.value)
    args = [text[arg] for arg in node.args]
    if node.op in _INFIX:
        return f"({args[0]} {_INFIX[node.op]} {args[1]})"
    if node.op in _PREFIX:
        return f"({_PREFIX[node.op]}{args[0]})"
    if node.op in _CALLS:
        numbers = [arg.op == "number" for arg in node.args]
        args = [f"spread({a}, out)" if n else a for a, n in zip(args, numbers, strict=True)]
    return f"{_CALLS.get(node.op, node.op)}({', '.join(map(_bare, args))})"


def _bare(code: str) -> str:
    return code[1:-1] if code.startswith("(") else code


def _variable(label: str, taken: set[str]) -> str:
    # The underscore keeps a model's names apart from Python's and ours.
    name = f"{label}_"
    plain = label.isidentifier() and unicodedata.is_normalized("NFKC", label)
    if not plain or label.startswith("_") or name in taken:
        name = f"x{len(taken)}"
    taken.add(name)
    return name
