"""A compartmental model as data, so that it can be written, rescaled, reordered and shrunk."""

import re
from dataclasses import dataclass
from typing import NamedTuple


class Dimension(NamedTuple):
    """The powers of time and of population in a quantity."""

    time: int = 0
    population: int = 0


NUMBER, TIME, RATE = Dimension(), Dimension(time=1), Dimension(time=-1)
PEOPLE, PEOPLE_PER_TIME = Dimension(population=1), Dimension(-1, 1)


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    dimension: Dimension


@dataclass(frozen=True)
class State:
    """A population. `initial` holds no number but 0, so that units live in the parameters."""

    name: str
    initial: str = "0"
    group: str = "host"  # or "vector", "environment", "counter"
    infected: bool = False


@dataclass(frozen=True)
class Definition:
    """A sum or product, which stays valid when a feature adds a part or takes one away.

    It jumps or bends at the times `breaks`, and again every `period` if there is one.
    """

    name: str
    parts: tuple[str, ...]
    operator: str = " + "
    breaks: tuple[str, ...] = ()
    period: str | None = None

    @property
    def text(self) -> str:
        return self.operator.join(self.parts)


@dataclass(frozen=True)
class Flow:
    """`rate` is a product. A source or target of None is the outside."""

    name: str
    source: str | None
    target: str | None
    rate: str
    infects: bool = False


@dataclass(frozen=True)
class Event:
    name: str
    at: str
    assignments: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Feature:
    """The names of the states, definitions, flows and events that one feature added."""

    name: str
    pieces: frozenset[str]


@dataclass(frozen=True)
class Model:
    name: str
    parameters: tuple[Parameter, ...]
    states: tuple[State, ...]
    flows: tuple[Flow, ...]
    definitions: tuple[Definition, ...] = ()
    events: tuple[Event, ...] = ()
    features: tuple[Feature, ...] = ()
    nonnegative: bool = False
    time_unit: str = ""

    @property
    def values(self) -> dict[str, float]:
        return {parameter.name: parameter.value for parameter in self.parameters}

    @property
    def has_r0(self) -> bool:
        """Whether it is autonomous, with a free state at which infection can be linearised."""
        texts = [each.text for each in self.definitions] + [flow.rate for flow in self.flows]
        unfit = {"importation", "fractional_power"} & {each.name for each in self.features}
        timed = self.events or "t" in names_in(*texts)
        entered = {flow.target for flow in self.flows if flow.infects}
        spreads = any(state.infected and state.name in entered for state in self.states)
        return spreads and not (timed or unfit)


def names_in(*texts: str) -> set[str]:
    return set(re.findall(r"\b[A-Za-z_]\w*", " ".join(texts)))
