"""The model file: from TOML text to a checked Model."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import Field

from sweep import limits
from sweep.errors import InputError, listing, located, suggestion
from sweep.model.expression import (
    TIME,
    Expr,
    evaluate,
    names_in,
    number,
    substitute,
    symbol,
    total,
    walk,
)
from sweep.model.model import Epidemic, Event, Model, resolve
from sweep.model.notation import state_meant
from sweep.model.parser import RESERVED, is_name, parse
from sweep.tables.keys import Table, finite_number, validated
from sweep.tables.text import parse_toml

# What follows a time, in a model from SBML, for an event that outputs at that time do not see. The
# older form, which stored models still hold, is within the rounding that now makes one time.
JUST_AFTER, _ONCE_JUST_AFTER = "*(1 + 1e-12) + 1e-30", "*(1 + 1e-15) + 1e-30"


class _ModelFile(Table):
    name: str = ""
    description: str = ""
    citation: str = ""
    time_unit: str = ""
    nonnegative: bool = False
    parameters: dict[str, Any] = {}
    states: dict[str, Any] = Field(description="a [states] table with each initial value")
    definitions: dict[str, Any] = {}
    equations: dict[str, Any] = Field(description="an [equations] table with d/dt of each state")
    epidemic: dict[str, Any] | None = None
    events: list[dict[str, Any]] = []
    species: dict[str, Any] = {}


class _SpeciesTable(Table):
    amount: str
    concentration: str


class _Described(Table):
    value: Any
    description: str = ""


class _EventTable(Table):
    at: Any = Field(description="the time, such as at = 30")
    set: dict[str, Any] = Field(description='what changes, such as set = { beta = "0.5*beta" }')


class _EpidemicTable(Table):
    infected: list[str] = Field(description='the infected states, such as infected = ["E", "I"]')
    new_infections: dict[str, Any] = {}
    prevalence: Any = None
    R0: Any = None


def parse_model(text: str, default_name: str = "model") -> Model:
    file = validated(_ModelFile, parse_toml(text))
    return _Reader(file).model(text, default_name)


def with_parameters(model: Model, names: Iterable[str]) -> Model:
    """The model, with those of `names` that are constant definitions made parameters."""
    known = {symbol(name): value for name, value in model.parameters.items()}
    constants = {
        name: float(evaluate([value], known)[0])
        for name in names
        if (value := model.definitions.get(name)) is not None
        and all(node.args or node.op == "number" or node in known for node in walk([value]))
    }
    if not constants:
        return model
    file = validated(_ModelFile, parse_toml(model.text))
    parameters = model.parameters | constants
    definitions = {name: text for name, text in file.definitions.items() if name not in parameters}
    changed = file.model_copy(update={"parameters": parameters, "definitions": definitions})
    return _Reader(changed).model(model.text, model.name)


class _Reader:
    def __init__(self, file: _ModelFile) -> None:
        self.file = file
        self.descriptions: dict[str, str] = {}
        self.sections: dict[str, str] = {}
        self.definitions: dict[Expr, Expr] = {}
        self.declare("parameters", file.parameters)
        self.declare("states", file.states)
        self.declare("definitions", file.definitions)

    def declare(self, section: str, names: Iterable[str]) -> None:
        for name in names:
            with located(f"[{section}] {name}"):
                if name in RESERVED:
                    raise InputError("this name is reserved in expressions. Choose another.")
                if not is_name(name):
                    bare = name.partition("(")[0].strip()
                    if is_name(bare) and state_meant(name, [bare]):
                        raise InputError(f"the key is the name alone. Write {bare} = ...")
                    raise InputError("a name is letters, digits and _, and starts with no digit.")
                if name in self.sections:
                    raise InputError(f"this name is also in [{self.sections[name]}]. Rename one.")
            self.sections[name] = section

    def model(self, text: str, default_name: str) -> Model:
        file = self.file
        if not 0 < len(file.states) <= limits.STATES:
            raise InputError(
                f"[states]: a model needs from 1 to {limits.STATES:,} states, "
                f"not {len(file.states):,}."
            )
        parameters = {}
        for name, entry in file.parameters.items():
            with located(f"[parameters] {name}"):
                parameters[name] = self.parameter(self.undescribed(name, entry))
        written = self.expressions("definitions", file.definitions)
        with located("[definitions]"):
            definitions = resolve(written)
        self.definitions = {symbol(name): value for name, value in definitions.items()}
        initial = self.expressions("states", file.states)
        with located("[states]"):
            resolve(initial)
        model = Model(
            name=file.name or default_name,
            description=file.description,
            citation=file.citation,
            time_unit=file.time_unit,
            nonnegative=file.nonnegative,
            text=text,
            parameters=parameters,
            descriptions=self.descriptions,
            initial=initial,
            definitions=definitions,
            equations=self.equations(),
            events=tuple(self.event(i + 1, table) for i, table in enumerate(file.events)),
            epidemic=None if file.epidemic is None else self.epidemic(file.epidemic),
            species={name: self.species(name, table) for name, table in file.species.items()},
        )
        roots = [*definitions.values(), *initial.values(), *model.equations.values()]
        if len(walk(roots)) > limits.EXPRESSION_OPERATIONS:
            raise InputError(
                f"the model has more than {limits.EXPRESSION_OPERATIONS:,} operations, "
                "which is the limit. Use fewer groups or terms."
            )
        return model

    def undescribed(self, name: str, entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        described = validated(_Described, entry)
        self.descriptions[name] = described.description
        return described.value

    def parameter(self, value: Any) -> float:
        if isinstance(value, str):
            parsed = parse(value, self.sections)
            if parsed.op != "number":
                raise InputError("a baseline value is a number. Move this to [definitions].")
            value = parsed.value
        return finite_number(value)

    def expression(self, value: Any) -> Expr:
        if not isinstance(value, str):
            return number(finite_number(value))
        return substitute([parse(value, self.sections)], self.definitions)[0]

    def expressions(self, section: str, entries: Mapping[str, Any]) -> dict[str, Expr]:
        parsed = {}
        for name, entry in entries.items():
            with located(f"[{section}] {name}"):
                parsed[name] = self.expression(self.undescribed(name, entry))
        return parsed

    def require_state(self, name: str) -> None:
        if name not in self.file.states:
            raise InputError(f'"{name}" is not in [states]. {suggestion(name, self.file.states)}')

    def equations(self) -> dict[str, Expr]:
        for name in self.file.equations:
            with located(f"[equations] {name}"):
                if name not in self.file.states and (meant := state_meant(name, self.file.states)):
                    raise InputError(
                        f'the key of an equation is its state alone. Write {meant} = "...".'
                    )
                self.require_state(name)
        if missing := [name for name in self.file.states if name not in self.file.equations]:
            raise InputError(
                f"[equations]: there is no equation for {listing(missing)}. "
                f'Add one; {missing[0]} = "0" keeps a state constant.'
            )
        return self.expressions("equations", {n: self.file.equations[n] for n in self.file.states})

    def species(self, name: str, table: Any) -> dict[str, Expr]:
        with located(f"[species] {name}"):
            meanings = validated(_SpeciesTable, table).model_dump()
            return {kind: self.expression(text) for kind, text in meanings.items()}

    def event(self, position: int, table: dict[str, Any]) -> Event:
        with located(f"[[events]] number {position}"):
            event = validated(_EventTable, table)
            with located("at"):
                text = event.at
                at = self.expression(
                    text.replace(_ONCE_JUST_AFTER, JUST_AFTER) if isinstance(text, str) else text
                )
                if TIME in walk([at]) or any(n in self.file.states for n in names_in(at)):
                    raise InputError(
                        "the time of an event may depend on parameters alone. "
                        "For a switch on a state, use where() in the equations."
                    )
            settable, assignments = [*self.file.parameters, *self.file.states], {}
            for name, value in event.set.items():
                with located(f"set {name}"):
                    if name not in settable:
                        hint = suggestion(name, settable)
                        raise InputError(f"this is not a parameter or state. {hint}")
                    assignments[name] = self.expression(value)
            return Event(at, assignments)

    def epidemic(self, table: dict[str, Any]) -> Epidemic:
        with located("[epidemic]"):
            file = validated(_EpidemicTable, table)
            with located("infected"):
                if not file.infected or len(set(file.infected)) < len(file.infected):
                    raise InputError("list each infected state once.")
                for name in file.infected:
                    self.require_state(name)
            if not file.new_infections and file.R0 is None:
                raise InputError(
                    "new_infections: this key is missing. Add the rate at which people are "
                    f'newly infected, such as new_infections = {{ {file.infected[0]} = "..." }}.'
                )
            new = {}
            for name, value in file.new_infections.items():
                with located(f"new_infections {name}"):
                    if name not in file.infected:
                        hint = suggestion(name, file.infected)
                        raise InputError(f'this is not in "infected". {hint}')
                    new[name] = self.expression(value)
            with located("prevalence"):
                prevalence = total(map(symbol, file.infected))
                if file.prevalence is not None:
                    prevalence = self.expression(file.prevalence)
            with located("R0"):
                declared = None if file.R0 is None else self.expression(file.R0)
            return Epidemic(tuple(file.infected), new, prevalence, declared)
