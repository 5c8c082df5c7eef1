"""A model under construction, in days and persons, to which features add pieces."""

import math
from dataclasses import dataclass, field, replace
from random import Random

from trials.model import RATE, TIME, Definition, Dimension, Event, Flow, Parameter, State

YEAR = 365


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


class Dice(Random):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def between(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return rounded(math.exp(self.uniform(math.log(low), math.log(high))), 3)


@dataclass
class Draft:
    population: float
    seed: float
    recovery_rate: float
    r0: float
    horizon: float
    total: str = "N0"  # the name of the population's size
    entry: str = "I"  # the state that the newly infected enter
    exit: str = "R"  # the state that the recovered enter
    parameters: dict[str, Parameter] = field(default_factory=dict)
    states: dict[str, State] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)
    flows: dict[str, Flow] = field(default_factory=dict)
    events: dict[str, Event] = field(default_factory=dict)

    @property
    def pieces(self) -> frozenset[str]:
        return frozenset([*self.states, *self.definitions, *self.flows, *self.events])

    @property
    def hosts(self) -> list[str]:
        return [name for name, state in self.states.items() if state.group == "host"]

    def parameter(self, name: str, value: float, dimension: Dimension = RATE) -> None:
        self.parameters[name] = Parameter(name, rounded(value, 4), dimension)

    def moment(self, name: str, dice: Dice) -> None:
        """A parameter that is a time within the run."""
        self.parameter(name, self.horizon * dice.uniform(0.05, 0.7), TIME)

    def state(self, state: State) -> None:
        self.states[state.name] = state
        if state.group == "host" and "N" in self.definitions:
            self.extend("N", state.name)

    def define(self, name: str, text: str) -> None:
        self.definitions[name] = Definition(name, (text,))

    def extend(self, name: str, part: str) -> None:
        definition = self.definitions[name]
        self.definitions[name] = replace(definition, parts=(*definition.parts, part))

    def scale_contact(
        self, name: str, text: str, breaks: tuple[str, ...] = (), period: str | None = None
    ) -> None:
        self.definitions[name] = Definition(name, (text,), breaks=breaks, period=period)
        self.extend("contact", name)

    def flow(
        self, name: str, source: str | None, target: str | None, rate: str, infects: bool = False
    ) -> None:
        self.flows[name] = Flow(name, source, target, rate, infects)

    def event(self, name: str, dice: Dice, **assignments: str) -> None:
        self.moment(f"t_{name}", dice)
        self.events[name] = Event(name, f"t_{name}", tuple(assignments.items()))
