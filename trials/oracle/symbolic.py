"""A model's expressions in SymPy."""

import sympy
from sympy import Expr, Symbol

from trials.model import Flow, Model, names_in

t = Symbol("t")


class Symbolic:
    """Each condition becomes two symbols, which are 1 and 0 while its guard is positive.

    The equations are then smooth for as long as those symbols are held.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.states = [Symbol(state.name) for state in model.states]
        self.parameters = [Symbol(name) for name in model.values]
        self.sides: dict[Expr, tuple[Symbol, Symbol]] = {}
        self._definitions = {each.name: each.text for each in model.definitions}
        self._parsed: dict[str, Expr] = {}
        self.rates = [self.net_flow(state.name, model.flows) for state in model.states]

    def net_flow(self, state: str, flows: tuple[Flow, ...]) -> Expr:
        gains = [self.parse(flow.rate) for flow in flows if flow.target == state]
        losses = [self.parse(flow.rate) for flow in flows if flow.source == state]
        return sympy.Add(*gains) - sympy.Add(*losses)

    def parse(self, text: str) -> Expr:
        if text not in self._parsed:
            known = {symbol.name: symbol for symbol in (t, *self.states, *self.parameters)}
            for name in sorted(names_in(text) & self._definitions.keys()):
                known[name] = self.parse(self._definitions[name])
            functions = {"where": self._where, "min": self._min, "max": self._max, "mod": sympy.Mod}
            self._parsed[text] = sympy.parse_expr(text, functions | known)
        return self._parsed[text]

    def number(self, text: str, values: dict[str, Expr]) -> Expr:
        """As a SymPy float, whose exponent has no bound."""
        numbers = {Symbol(name): sympy.Float(value) for name, value in values.items()}
        return self.parse(text).xreplace(numbers)

    def _where(self, condition: Expr, then: Expr, otherwise: Expr) -> Expr:
        count = len(self.sides)
        fresh = Symbol(f"_on{count}"), Symbol(f"_off{count}")
        on, off = self.sides.setdefault(condition.gts - condition.lts, fresh)
        return on * then + off * otherwise

    def _min(self, a: Expr, b: Expr) -> Expr:
        if (a - b).has(*self.states):
            return self._where(a < b, a, b)
        return sympy.Min(a, b, evaluate=False)

    def _max(self, a: Expr, b: Expr) -> Expr:
        return -self._min(-a, -b)
