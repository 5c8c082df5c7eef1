"""A stretch of a run within which nothing switches."""

import numpy as np
from scipy.integrate import LSODA, odeint

from trials.oracle.system import LOG_OF_ZERO, System


class Unjudged(Exception):
    """The oracle has no answer that it trusts."""


class Piece:
    """It counts time from its own start, where the first steps may be very short."""

    def __init__(
        self,
        system: System,
        start: float,
        variables: np.ndarray,
        constants: list[float],
        tolerances: dict[str, np.ndarray],
    ) -> None:
        self.system, self.start, self.constants = system, start, constants
        self.tolerances = tolerances
        self.elapsed, self.variables = [0.0], [variables]
        self._absent = np.flatnonzero(system.logged & (variables <= LOG_OF_ZERO)).tolist()

    def advance(self, length: float, most_steps: int) -> bool:
        """Integrates for that long. False if a switch on a state ended the piece sooner."""
        solver = LSODA(self._rates, 0, self.variables[0], length, **self.tolerances)
        watching = any(self.system.on_states)
        sides = self._sides(0, solver.y)
        for _ in range(most_steps):
            solver.step()
            if solver.status == "failed":
                raise Unjudged("the integration failed")
            crossed = watching and self._sides(solver.t, solver.y) != sides
            elapsed, variables = self._crossing(solver, sides) if crossed else (solver.t, solver.y)
            self.elapsed.append(elapsed)
            self.variables.append(variables)
            if crossed or solver.status == "finished":
                return not crossed
        raise Unjudged("too much work")

    def sample(self, elapsed: np.ndarray) -> np.ndarray:
        """The variables at rising times, integrated anew from the step before the first."""
        step = max(0, int(np.searchsorted(self.elapsed, elapsed[0], "right")) - 1)
        offset = self.elapsed[step]
        return odeint(
            lambda variables, since: self._rates(offset + since, variables),
            self.variables[step],
            np.r_[0, elapsed - offset],
            mxstep=20_000,
            **self.tolerances,
        )[1:]

    def heights(self, elapsed: list[float], variables: list[np.ndarray]) -> np.ndarray:
        """Shape (time, quantity): the quantities whose peaks are asked for."""
        heights, start, constants = self.system.heights, self.start, self.constants
        pairs = zip(elapsed, variables, strict=True)
        return np.array([heights(start + time, each.tolist(), constants) for time, each in pairs])

    def _rates(self, elapsed: float, variables: np.ndarray) -> list[float]:
        rates = self.system.rates(self.start + elapsed, variables.tolist(), self.constants)
        for index in self._absent:
            rates[index] = 0
        return rates

    def _sides(self, elapsed: float, variables: np.ndarray) -> list[bool]:
        guards = self.system.guards(self.start + elapsed, variables.tolist(), self.constants)
        return [g > 0 for g, watched in zip(guards, self.system.on_states, strict=True) if watched]

    def _crossing(self, solver: LSODA, sides: list[bool]) -> tuple[float, np.ndarray]:
        """The point just past the switch, so that the next piece starts on its other side."""
        within, before, after = solver.dense_output(), solver.t_old, solver.t
        for _ in range(40):
            middle = (before + after) / 2
            if self._sides(middle, within(middle)) == sides:
                before = middle
            else:
                after = middle
        return after, within(after)
