"""Outputs: what a study records of each run."""

from dataclasses import dataclass

from sweep.errors import InputError, suggestion
from sweep.model.expression import TIME, Expr, leaf, substitute, symbol, walk
from sweep.model.functions import FUNCTIONS, Function, primitive
from sweep.model.model import Model
from sweep.model.parser import parse

REDUCERS = ("peak", "peak_time", "mean", "integral")
R0 = leaf("R0")


@dataclass(frozen=True)
class Output:
    """`label` is the user's text."""

    label: str
    value: Expr

    @property
    def whole_run(self) -> bool:
        """Whether it sums up the run, and so has one value for all times."""
        return any(node.op in REDUCERS for node in walk([self.value]))

    @property
    def steady(self) -> bool:
        """Whether it is about R0 or an equilibrium."""
        return any(node is R0 or node.op == "endemic" for node in walk([self.value]))

    def moves(self, model: Model) -> bool:
        """Whether it needs a trajectory."""
        resting = {node for node in walk([self.value]) if node.op == "endemic"}
        return self.whole_run or _reads_the_run(self.value, model, resting)


def _reads_the_run(value: Expr, model: Model, opaque: set[Expr]) -> bool:
    return not {TIME, *map(symbol, model.states)}.isdisjoint(walk([value], opaque))


def _of_species(model: Model, kind: str) -> Function:
    def meaning(argument: Expr) -> Expr:
        if argument.op != "symbol" or argument.value not in model.species:
            hint = suggestion(str(argument.value), model.species)
            raise InputError(f"{kind}() takes the id of a species in an SBML model. {hint}")
        return model.species[argument.value][kind]

    return Function(1, meaning)


def parse_output(text: str, model: Model, names: dict[str, None], timed: bool) -> Output:
    functions = FUNCTIONS | {name: primitive(name) for name in (*REDUCERS, "endemic")}
    functions |= {kind: _of_species(model, kind) for kind in ("amount", "concentration")}
    built_in = {"R0": R0} | ({"prevalence": model.epidemic.prevalence} if model.epidemic else {})
    meanings = {symbol(name): value for name, value in built_in.items() if name not in names}
    parsed = parse(text, names | dict.fromkeys(built_in), functions)
    output = Output(text, model.expand(substitute([parsed], meanings)[0]))
    summaries = {node for node in walk([output.value]) if node.op in (*REDUCERS, "endemic")}
    if not summaries.isdisjoint(walk(node.args[0] for node in summaries)):
        raise InputError(f"one of {', '.join(REDUCERS)}, endemic stands inside another. Use one.")
    if output.steady and (output.moves(model) or TIME in walk([output.value])):
        raise InputError(
            "this mixes R0 or endemic() with values of a run. Ask for them as separate outputs, "
            "or put the states inside endemic()."
        )
    if timed and summaries and _reads_the_run(output.value, model, summaries):
        raise InputError(
            "this mixes a summary of the whole run with values at each of `times`. "
            "Ask for them as separate outputs."
        )
    return output
