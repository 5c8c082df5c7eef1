"""Expressions to routines: the order of the arithmetic, and where values come from and go."""

from collections.abc import Container, Iterable, Mapping, Sequence

from kernels.lanes.routine import Place, Routine, Statement
from sweep.model.expression import ONE, Expr, apply, as_number, rewrite, walk

Results = list[tuple[Place, Expr]]


def routine(
    name: str,
    results: Results,
    places: Mapping[Expr, Place],
    labels: Mapping[Expr, str],
    arguments: Sequence[str] = ("t", "y", "c", "out"),
) -> Routine:
    """A routine that stores each of `results` in its place.

    `places` says where the nodes that are known already stand, and `labels` what the model
    calls a node.
    """
    results = [(target, as_number(root)) for target, root in results]
    nodes = walk([root for _, root in results], opaque=places)
    # A store waits until nothing more is to be read from its target.
    read = {places[node] for node in nodes if node in places}
    stores: dict[Expr, list[Place]] = {}
    for target, root in results:
        if target not in read:
            stores.setdefault(root, []).append(target)

    statements: list[Statement] = []
    position: dict[Expr, int] = {}
    for node in nodes:
        label = labels.get(node, "")
        if node in places:
            statements.append(Statement("load", (), places[node], label))
            if node.is_condition:
                loaded = len(statements) - 1
                statements += [Statement("number", (), 0.0), Statement("ne", (loaded, loaded + 1))]
        else:
            operands = tuple(position[arg] for arg in node.args)
            statements.append(Statement(node.op, operands, node.value, label))
        position[node] = len(statements) - 1
        statements += [Statement("store", (position[node],), t) for t in stores.get(node, ())]
    statements += [Statement("store", (position[r],), t) for t, r in results if t in read]
    return Routine(name, tuple(arguments), tuple(statements))


def into(rows: str, values: Iterable[Expr], first: int = 0) -> Results:
    return [((rows, first + i), value) for i, value in enumerate(values)]


def at(rows: str, nodes: Iterable[Expr], first: int = 0) -> dict[Expr, Place]:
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
