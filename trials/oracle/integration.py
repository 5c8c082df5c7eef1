"""One run, piece by piece between its switches and events."""

import math

import numpy as np
import sympy

from trials.model import Event
from trials.oracle.piece import Piece, Unjudged
from trials.oracle.system import LOG_OF_ZERO, System

MOST_STEPS, MOST_PIECES = 100_000, 600


class Run:
    def __init__(
        self, system: System, parameters: dict[str, float], end: float, tolerance: float
    ) -> None:
        self.system, self.end, self.pieces = system, end, list[Piece]()
        self._model, self._parameters = system.symbolic.model, dict(parameters)
        self._variables = np.zeros(len(system.logged))
        initial = [self._number(state.initial) for state in self._model.states]
        for index, value in enumerate(initial):
            self._set_state(index, value)
        self.smallest = min((float(value) for value in initial if value > 0), default=1.0)
        self._tolerances = self._tolerances_for(tolerance)
        self._instant = 1e-2 * tolerance * end
        self._steps_left = MOST_STEPS

        events = [(float(self._number(event.at)), event) for event in self._model.events]
        stops = {end, *self._breaks(), *(time for time, _ in events)}
        now = 0.0
        for stop in sorted(time for time in stops if 0 <= time <= end):
            self._advance(now, stop)
            for event in (event for time, event in events if time == stop):
                self._apply(event)
            now = stop
        self.last = system.plain(self._variables)

    def at(self, time: float) -> np.ndarray:
        """The states and integrals, after any event at that time."""
        if time >= self.end:
            return self.last
        piece = self.piece_at(time)
        return self.system.plain(piece.sample(np.array([time - piece.start]))[0])

    def piece_at(self, time: float) -> Piece:
        return next(piece for piece in reversed(self.pieces) if piece.start <= time)

    def _tolerances_for(self, tolerance: float) -> dict[str, np.ndarray]:
        powers = [0] * len(self._model.states) + [o.dimension.time for o in self.system.integrals]
        floor = 1e-3 * self.smallest * (1e-3 * self.end) ** np.array(powers)
        return {
            "rtol": np.where(self.system.logged, 3e-14, tolerance),
            "atol": tolerance * np.where(self.system.logged, 1, floor),
        }

    def _breaks(self) -> list[float]:
        times = []
        for definition in self._model.definitions:
            period = float(self._number(definition.period)) if definition.period else math.inf
            for first in (float(self._number(text)) for text in definition.breaks):
                times += [first, *np.arange(first, self.end, period)[1:].tolist()]
        return times

    def _advance(self, now: float, stop: float) -> None:
        while stop - now > 1e-13 * self.end:
            if len(self.pieces) == MOST_PIECES:
                raise Unjudged("it switches without end")
            constants = self._constants((now + stop) / 2)
            self._fill_empty_states(now, constants)
            piece = Piece(self.system, now, self._variables, constants, self._tolerances)
            finished = piece.advance(stop - now, self._steps_left)
            self.pieces.append(piece)
            self._steps_left -= len(piece.elapsed)
            self._variables = piece.variables[-1].copy()
            now = stop if finished else now + piece.elapsed[-1]

    def _constants(self, middle: float) -> list[float]:
        """The parameters and sides. A switch on time is read midway, clear of rounding."""
        values = list(self._parameters.values())
        unset = [0.0] * 2 * len(self.system.on_states)
        guards = self.system.guards(middle, self._variables.tolist(), values + unset)
        return values + [float(side) for guard in guards for side in (guard > 0, guard <= 0)]

    def _fill_empty_states(self, now: float, constants: list[float]) -> None:
        """Zero has no logarithm, so a state that is being filled starts with an instant's gain."""
        for _ in range(self.system.logged.sum()):
            rates = self.system.plain_rates(now, self._variables.tolist(), constants)
            gains = self._instant * np.array(rates)
            empty = self.system.logged & (gains > 2 * self.system.plain(self._variables))
            self._variables[empty] = np.log(gains[empty])

    def _apply(self, event: Event) -> None:
        names = [state.name for state in self._model.states]
        before = dict(self._parameters)
        for name, value, logged in zip(names, self._variables, self.system.logged, strict=False):
            plain = sympy.exp(value) if logged else value
            before[name] = 0 if logged and value <= LOG_OF_ZERO else plain
        for name, text in event.assignments:
            value = self.system.symbolic.number(text, before)
            if name in names:
                self._set_state(names.index(name), value)
            else:
                self._parameters[name] = float(value)

    def _number(self, text: str) -> sympy.Expr:
        return self.system.symbolic.number(text, self._parameters)

    def _set_state(self, index: int, value: sympy.Expr) -> None:
        if self.system.logged[index]:
            value = sympy.log(value) if value > 0 else LOG_OF_ZERO
        self._variables[index] = float(value)
