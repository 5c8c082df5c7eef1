"""A model, a start and outputs, as the functions that the integrator calls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Any

from kernels.ensemble.system import System
from kernels.steppers import layout
from sweep.compiler import peaks
from sweep.compiler.branches import as_branches, modes_of
from sweep.compiler.codegen import Results, at, constants_of, into, routine, with_cheap_powers
from sweep.compiler.derivatives import along, jacobian
from sweep.compiler.positivity import draining, holding, with_safe_roots
from sweep.compiler.regroup import regrouped
from sweep.compiler.regrowth import regrowing
from sweep.compiler.series import Expansion
from sweep.compiler.start import Start, input_of
from sweep.compiler.switches import STRETCH, WINDOW_END, find_switches
from sweep.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    dependents,
    leaf,
    number,
    substitute,
    symbol,
    total,
    walk,
    where,
)

# Up to this time, events have happened.
_PASSED = leaf("passed")
# Holding a state at 0 is told where it makes this share of all the states.
_NOTABLE_SHARE = 1e-5


@dataclass(frozen=True)
class Compiled:
    """The system takes a level for each of the `timed_peaks`, after the start's inputs.

    Its extras are their heights, then their rivals, then whether each is a plateau, and then what
    was created by holding each of `held_states` at 0.
    """

    system: System
    timed_peaks: int
    held_states: tuple[int, ...]


@dataclass(frozen=True)
class _Request:
    """Two are equal if they give the same routines, whatever the values of the inputs."""

    content: tuple[Any, ...]
    start: Start = field(compare=False)


def system_of(
    start: Start, outputs: Sequence[Expr], implicit: bool = False, order: int = 0
) -> Compiled:
    """`implicit` adds the Jacobian, and an `order` the Taylor series."""
    model = start.model
    events = [(event.at, *event.assignments.items()) for event in model.events]
    named = [part.items() for part in (start.values, model.equations, model.definitions)]
    content = (model.nonnegative, *map(tuple, [start.inputs, model.states, events, *named]))
    return _built(_Request(content, start), tuple(outputs), implicit, order)


# Writing the routines takes as long as ten thousand runs, which a caller in a loop would feel.
@lru_cache(maxsize=16)
def _built(request: _Request, outputs: tuple[Expr, ...], implicit: bool, order: int) -> Compiled:
    builder = _Builder(request.start, outputs, order)
    return Compiled(builder.system(implicit), len(builder.timed), tuple(builder.created))


class _Builder:
    def __init__(self, start: Start, outputs: Sequence[Expr], order: int) -> None:
        self.start, self.model = start, start.model
        self.states = [symbol(name) for name in self.model.states]
        self.populations = list(self.states) if self.model.nonnegative else []
        self.initial = [start.values[name] for name in self.model.states]
        # Parameters that events change live in rows of their own.
        assigned = [name for event in self.model.events for name in event.assignments]
        self.changing = [symbol(name) for name in self.model.parameters if name in assigned]
        self.parameters = {k: v for k, v in start.parameters.items() if k not in self.changing}
        self.rates = self.with_inputs(list(self.model.equations.values()))
        self.watched: list[Expr] = []
        self.timed: dict[int, None] = {}
        self.outputs = self.without_reducers(self.with_inputs(outputs))
        held = list(map(draining, self.populations, self.rates))
        self.switches = find_switches([*self.rates, *self.watched], set(self.states), held)
        self.regrowing = regrowing(
            self.states[: len(self.model.states)],
            self.rates[: len(self.model.states)],
            [{symbol(k): v for k, v in e.assignments.items()} for e in self.model.events],
            self.changing,
        )
        # With one state, what is not taken from it goes nowhere.
        self.created = {
            i: self.add_state(ZERO) for i, c in enumerate(held) if c is not ZERO and len(held) > 1
        }
        self.expansion = self.expanded(order) if order else None
        self.rates = holding(self.rates, held, self.counters())
        peak_rows = [
            peaks.row_of(i, row)
            for i in range(len(self.watched))
            for row in range(layout.PEAK_ROWS)
        ]
        self.carried = [STRETCH, _PASSED, *peak_rows, *self.changing]
        self.slopes = [leaf("slope", i) for i in range(len(self.states))]

    def expanded(self, order: int) -> Expansion:
        for mode in modes_of(self.branches(), self.states):
            self.follow(reduce(Expr.__sub__, mode.args))
        rates = self.branches()
        return Expansion(
            rates, self.states, list(map(draining, self.populations, rates)), self.counters(), order
        )

    def counters(self) -> dict[int, int]:
        """For each state that can be held at 0, the one that counts what this creates."""
        return {i: self.states.index(counter) for i, counter in self.created.items()}

    def branches(self) -> list[Expr]:
        rates = with_cheap_powers(substitute(self.rates, self.switches.frozen))
        return as_branches(rates, self.states)

    def with_inputs(self, roots: Sequence[Expr]) -> list[Expr]:
        return substitute(roots, self.parameters)

    def varying(self, roots: Sequence[Expr]) -> set[Expr]:
        terms = self.expansion.varying if self.expansion else ()
        own = {TIME, WINDOW_END, *self.states, *self.slopes, *self.carried, *terms}
        return dependents(roots, own)

    def without_reducers(self, outputs: list[Expr]) -> list[Expr]:
        replacements = {}
        for node in walk(outputs):
            if node.op in ("integral", "mean"):
                integral = self.integral_of(node.args[0])
                replacements[node] = integral / TIME if node.op == "mean" else integral
            elif node.op in ("peak", "peak_time"):
                value, i = node.args[0], self.watch(node.args[0])
                if node.op == "peak_time":
                    self.timed[i] = None
                replacements[node] = (peaks.height if node.op == "peak" else peaks.time_of)(
                    i, value
                )
        return substitute(outputs, replacements)

    def integral_of(self, value: Expr) -> Expr:
        """A further state, under error control like the rest."""
        own = len(self.model.states)
        if value not in self.rates[own:]:
            self.add_state(value)
        return self.states[self.rates.index(value, own)]

    def add_state(self, rate: Expr) -> Expr:
        self.states.append(leaf("integral_state", len(self.states)))
        self.rates.append(rate)
        self.initial.append(ZERO)
        return self.states[-1]

    def extras(self) -> list[Expr]:
        least = _NOTABLE_SHARE * total(self.populations)
        return [
            *(peaks.height(i, self.watched[i]) for i in self.timed),
            *(peaks.row_of(i, layout.RIVAL) for i in self.timed),
            *map(peaks.is_plateau, self.timed),
            *(where(apply("lt", least, amount), amount, 0) for amount in self.created.values()),
        ]

    def watch(self, value: Expr) -> int:
        if value not in self.watched:
            self.watched.append(value)
            self.follow(value)
        return self.watched.index(value)

    def follow(self, value: Expr) -> None:
        """It may vary faster than the states do. Integrating it makes the steps follow."""
        moving = [TIME, *self.states]
        if TIME in walk([value]) or dependents(jacobian([value], moving)[0].values(), moving):
            self.integral_of(value)

    def in_stretch(self, roots: Sequence[Expr]) -> list[Expr]:
        return with_safe_roots(substitute(roots, self.switches.frozen), self.populations)

    def events(self) -> tuple[list[Expr], Results]:
        """The times of the events, and the assignments that those due at t make."""
        places = at("y", self.states) | at("c", self.carried)
        times, current = [], dict(self.parameters)
        for event in self.model.events:
            times.append(apply("max", substitute([event.at], self.start.parameters)[0], 0))
            reached = apply("le", times[-1], TIME * (1 + layout.SAME_TIME))
            due = apply("and", apply("lt", _PASSED, times[-1]), reached)
            values = substitute(list(event.assignments.values()), current)
            for target, value in zip(map(symbol, event.assignments), values, strict=True):
                current[target] = where(due, value, current.get(target, target))
        return times, [(places[k], v) for k, v in current.items() if k in places]

    def functions(self, implicit: bool) -> dict[str, Results]:
        rates, n = self.in_stretch(self.rates), len(self.states)
        fast = with_cheap_powers(rates)
        functions = {
            "rhs": into("out", fast if implicit else regrouped(fast, self.varying(fast))),
            "observe": into("out", [*self.outputs, *self.extras()]),
        }
        if self.switches.signature is not ZERO:
            functions["rhs"] += into("out", self.in_stretch([self.switches.signature]), n)
        if self.watched:
            values = self.in_stretch(self.watched)
            slopes = along(values, [TIME, *self.states], [ONE, *self.slopes])
            pairs = zip(values, slopes, strict=True)
            functions["watch"] = into("out", [part for pair in pairs for part in pair])
        if implicit:
            functions["derivatives"] = [
                (("out", i * n + j if j < n else n * n + i), entry)
                for i, row in enumerate(jacobian(rates, [*self.states, TIME]))
                for j, entry in row.items()
            ]
        event_times, assignments = self.events()
        if event_times or self.switches.times or self.switches.clear is not ONE:
            stop = number(math.inf)
            for time in dict.fromkeys([*event_times, *self.switches.times]):
                sooner = apply("and", apply("lt", _PASSED, time), apply("lt", time, stop))
                stop = where(sooner, time, stop)
            # An event at a time that is NaN fails the run; a comparison would ignore it.
            for time in event_times:
                stop = where(apply("eq", time, time), stop, math.nan)
            functions["events"] = assignments
            functions["next_stop"] = into("out", [stop])
            functions["clear"] = into("out", [self.switches.clear])
        return {name: _with_cheap_powers(results) for name, results in functions.items()}

    def labels(self) -> dict[Expr, str]:
        definitions = self.with_inputs(list(self.model.definitions.values()))
        named = [*self.parameters.values(), *definitions]
        names = [*(key.value for key in self.parameters), *self.model.definitions]
        own = [*self.states[: len(self.model.states)], *self.changing]
        return dict(zip(named, names, strict=True)) | {node: node.value for node in own}

    def system(self, implicit: bool) -> System:
        functions, labels = self.functions(implicit), self.labels()
        if self.expansion:
            functions |= self.expansion.results
        roots = [value for results in functions.values() for _, value in results]
        constants = constants_of(roots, self.varying(roots), unsigned=bool(self.expansion))
        inputs = [*map(input_of, self.start.inputs), *map(peaks.level_input, self.timed)]
        prepared = [
            *(
                row
                for i in range(len(self.watched))
                for row in peaks.first_rows(i, i in self.timed)
            ),
            *(self.start.parameters[name] for name in self.changing),
            *constants,
        ]
        prepare = routine(
            "prepare",
            _with_cheap_powers(into("c", prepared, layout.PEAKS) + into("out", self.initial)),
            at("y", inputs),
            labels,
        )
        places = at("y", [*self.states, *self.slopes]) | at("c", [*self.carried, *constants])
        places |= {TIME: ("t", 0), WINDOW_END: ("y", 0)}
        routines = {"prepare": prepare}
        for name, results in functions.items():
            if self.expansion and name in self.expansion.results:
                own, arguments = self.expansion.places.get(name, {}), (*prepare.arguments, "held")
                named = self.expansion.labels | labels if name == "series" else labels
                routines[name] = routine(name, results, places | own, named, arguments)
            else:
                routines[name] = routine(name, results, places, labels)
        return System(
            routines=routines,
            states=len(self.states),
            nonnegative=len(self.populations),
            constants=len(self.carried) + len(constants),
            inputs=len(inputs),
            extras=len(self.extras()),
            regrowing=(*self.regrowing, *[False] * (len(self.states) - len(self.regrowing))),
            outputs=len(self.outputs),
            peaks=len(self.watched),
            curved_switches=self.switches.clear is not ONE,
            state_switches=self.switches.signature is not ZERO,
            series=self.expansion.series if self.expansion else None,
        )


def _with_cheap_powers(results: Results) -> Results:
    values = with_cheap_powers([value for _, value in results])
    return [(target, value) for (target, _), value in zip(results, values, strict=True)]
