"""A checked model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from sweep.errors import InputError, suggestion
from sweep.model.expression import Expr, names_in, substitute, symbol


@dataclass(frozen=True)
class Event:
    at: Expr
    assignments: dict[str, Expr]


@dataclass(frozen=True)
class Epidemic:
    infected: tuple[str, ...]
    new_infections: dict[str, Expr]
    prevalence: Expr
    declared_r0: Expr | None


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """An ODE model, from `sweep.load_model`.

    `parameters` maps names to baseline values, `states` lists the names of the states in
    order, `descriptions` says what either means, and `text` is the model file. The other
    fields hold expressions, with definitions written out, and are not public.
    """

    name: str
    description: str
    citation: str
    time_unit: str
    nonnegative: bool
    text: str
    parameters: dict[str, float]
    descriptions: dict[str, str]
    initial: dict[str, Expr]
    definitions: dict[str, Expr]
    equations: dict[str, Expr]
    events: tuple[Event, ...] = ()
    epidemic: Epidemic | None = None
    species: dict[str, dict[str, Expr]] = field(default_factory=dict)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.initial)

    @property
    def names(self) -> dict[str, None]:
        """Every declared name, as an ordered set."""
        return dict.fromkeys([*self.parameters, *self.initial, *self.definitions])

    def expand(self, expression: Expr) -> Expr:
        """The expression with its definitions written out."""
        return substitute([expression], {symbol(k): v for k, v in self.definitions.items()})[0]

    def require_settable(self, name: str) -> None:
        if name in self.definitions:
            raise InputError(
                "this is a definition that changes during a run. Give a value to one of the "
                "parameters in it, or make it a parameter."
            )
        if name not in self.parameters and name not in self.initial:
            raise InputError(
                f'the model "{self.name}" has no parameter or state of that name. '
                + suggestion(name, [*self.parameters, *self.initial])
            )

    def __repr__(self) -> str:
        return (
            f"<Model {self.name!r}: {len(self.initial)} states, {len(self.parameters)} parameters>"
        )


def resolve(named: Mapping[str, Expr]) -> dict[str, Expr]:
    """Write out the references of named expressions to each other."""
    graph = {name: [n for n in names_in(value) if n in named] for name, value in named.items()}
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"{cycle[0]} depends on itself, in the cycle {' -> '.join(cycle[:20])}. "
            "Write one of these without the others."
        ) from None
    done: dict[Expr, Expr] = {}
    for name in order:
        done[symbol(name)] = substitute([named[name]], done)[0]
    return {name: done[symbol(name)] for name in named}
