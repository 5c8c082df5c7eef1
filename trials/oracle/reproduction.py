"""R0 from the next-generation matrix (van den Driessche and Watmough 2002)."""

import numpy as np
import sympy
from scipy.integrate import odeint

from trials.model import Model
from trials.oracle.piece import Unjudged
from trials.oracle.symbolic import Symbolic


class NextGeneration:
    def __init__(self, model: Model) -> None:
        self._symbolic = symbolic = Symbolic(model)
        self._infected = np.array([state.infected for state in model.states])
        self._hosts = np.array([state.group == "host" for state in model.states])
        infected = [sympy.Symbol(state.name) for state in model.states if state.infected]
        infections = tuple(flow for flow in model.flows if flow.infects)
        sides = {}
        for guard, (on, off) in symbolic.sides.items():
            sides[on] = sympy.Piecewise((1, guard > 0), (0, True))
            sides[off] = 1 - sides[on]
        gains = sympy.Matrix([symbolic.net_flow(state.name, infections) for state in infected])
        changes = sympy.Matrix([symbolic.net_flow(state.name, model.flows) for state in infected])
        matrices = (
            sympy.Matrix([symbolic.rates]),
            gains.jacobian(infected),
            (gains - changes).jacobian(infected),
        )
        self._rates, self._new_infections, self._transitions = (
            sympy.lambdify((symbolic.states, symbolic.parameters), m.subs(sides).tolist(), "math")
            for m in matrices
        )
        of_hosts = (rate for rate, host in zip(symbolic.rates, self._hosts, strict=True) if host)
        self._conserved = sympy.expand(sympy.Add(*of_hosts)) == 0

    def r0(self, parameters: dict[str, float], wait: float, tolerance: float) -> float:
        """At the state that the uninfected reach after `wait`."""
        states = self._symbolic.model.states
        start = np.array([float(self._symbolic.number(s.initial, parameters)) for s in states])
        free = np.where(self._infected, 0, start)
        taken_in = free * np.where(self._hosts, (start @ self._hosts) / (free @ self._hosts), 1)
        values = list(parameters.values())
        with_seeds, without = (self._at_rest(y, values, wait, tolerance) for y in (taken_in, free))
        if not self._conserved and abs(with_seeds - without) > 1e-4 * max(with_seeds, 0.01):
            raise Unjudged("the free state depends on what becomes of the first cases")
        return with_seeds

    def _at_rest(
        self, start: np.ndarray, parameters: list[float], wait: float, tolerance: float
    ) -> float:
        moving = ~self._infected
        state = start.copy()

        def rates(uninfected: np.ndarray, _: float) -> np.ndarray:
            state[moving] = uninfected
            return np.array(self._rates(state.tolist(), parameters)[0])[moving]

        atol = 1e-3 * tolerance * start.max()
        path = odeint(rates, start[moving], [0, wait], rtol=tolerance, atol=atol, mxstep=50_000)
        state[moving] = path[-1]
        new = np.array(self._new_infections(state.tolist(), parameters), float)
        transitions = np.array(self._transitions(state.tolist(), parameters), float)
        return float(np.abs(np.linalg.eigvals(new @ np.linalg.inv(transitions))).max())
