"""Outputs: what a study records of each run."""

from dataclasses import dataclass

from sweep.errors import InputError
from sweep.model.expression import TIME, Expr, symbol, walk
from sweep.model.functions import FUNCTIONS, primitive
from sweep.model.model import Model
from sweep.model.parser import parse

REDUCERS = ("peak", "peak_time", "mean", "integral")


@dataclass(frozen=True)
class Output:
    """`label` is the user's text."""

    label: str
    value: Expr

    @property
    def whole_run(self) -> bool:
        """Whether it sums up the run, and so has one value for all times."""
        return any(node.op in REDUCERS for node in walk([self.value]))


def parse_output(text: str, model: Model, names: dict[str, None], timed: bool) -> Output:
    functions = FUNCTIONS | {name: primitive(name) for name in REDUCERS}
    output = Output(text, model.expand(parse(text, names, functions)))
    reducers = {node for node in walk([output.value]) if node.op in REDUCERS}
    if any(node in reducers for node in walk(reducer.args[0] for reducer in reducers)):
        raise InputError(f"one of {', '.join(REDUCERS)} stands inside another. Use only one.")
    moving = {TIME, *map(symbol, model.states)}
    if timed and reducers and moving.intersection(walk([output.value], opaque=reducers)):
        raise InputError(
            "this mixes a summary of the whole run with values at each of `times`. "
            "Ask for them as separate outputs."
        )
    return output
