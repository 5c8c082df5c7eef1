"""The model file and study file of a question."""

from typing import Any

import tomli_w

from trials.model import Model
from trials.question import Question


def model_text(model: Model) -> str:
    document: dict[str, Any] = {
        "name": model.name,
        "time_unit": model.time_unit,
        "nonnegative": model.nonnegative,
        "parameters": model.values,
        "states": {each.name: 0 if each.initial == "0" else each.initial for each in model.states},
        "definitions": {each.name: each.text for each in model.definitions},
        "equations": {state.name: _equation(model, state.name) for state in model.states},
        "events": [{"at": event.at, "set": dict(event.assignments)} for event in model.events],
        "epidemic": _epidemic(model) if model.has_r0 else None,
    }
    return tomli_w.dumps({key: value for key, value in document.items() if value})


def study_text(question: Question, model_file: str, solver: str | None) -> str:
    """The study of the question's baseline."""
    document: dict[str, Any] = {"model": model_file, "method": "simulate"}
    document["outputs"] = [output.text for output in question.outputs]
    document["times"] = list(question.times)
    if solver:
        document["solver"] = {"method": solver}
    return tomli_w.dumps(document)


def _equation(model: Model, state: str) -> str:
    gains = " + ".join(flow.rate for flow in model.flows if flow.target == state)
    losses = " - ".join(flow.rate for flow in model.flows if flow.source == state)
    if gains and losses:
        return f"{gains} - {losses}"
    return f"-{losses}" if losses else gains or "0"


def _epidemic(model: Model) -> dict[str, Any]:
    infected = [state.name for state in model.states if state.infected]
    rates = {
        name: [flow.rate for flow in model.flows if flow.infects and flow.target == name]
        for name in infected
    }
    new_infections = {name: " + ".join(terms) for name, terms in rates.items() if terms}
    return {"infected": infected, "new_infections": new_infections}
