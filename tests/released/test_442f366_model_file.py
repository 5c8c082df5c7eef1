"""The model file of commit 442f366. Never edit this file: add another beside it."""

import math

import numpy as np
import pytest
from released.support_442f366 import (
    DECAY,
    ENDEMIC,
    SBML,
    SIS,
    close,
    in_a_folder_with_the_models,  # noqa: F401
    labels,
    quiet,
    write,
)

import sweep

pytestmark = quiet

EVERY_KEY = """\
name = "tank"
description = "A tank that is topped up"
citation = "Nobody (2000)"
time_unit = "day"
nonnegative = true

[parameters]
lambda = { value = 0.5, description = "outflow rate" }
"β1" = "1/4"
start = 1

[states]
x = { value = "2*y", description = "level" }
y = "4*β1"
z = 1

[definitions]
outflow = { value = "rate*x", description = "what leaves" }
rate = "lambda"

[equations]
x = "-outflow"
y = 0
z = "-1"

[[events]]
at = "start"
set = { x = "y", y = "x" }

[[events]]
at = 1
set = { x = "3*x", lambda = 1 }

[[events]]
at = -1
set = { z = "z + 0.5" }

[species]
x = { amount = "10*x", concentration = "x/2" }
"""


def test_labels_and_descriptions():
    model = sweep.load_model(write("m.toml", EVERY_KEY))
    assert (model.name, model.description) == ("tank", "A tank that is topped up")
    assert (model.citation, model.time_unit, model.nonnegative) == ("Nobody (2000)", "day", True)
    assert dict(model.parameters) == {"lambda": 0.5, "β1": 0.25, "start": 1}
    assert tuple(model.states) == ("x", "y", "z")
    described = {"lambda": "outflow rate", "x": "level", "outflow": "what leaves"}
    assert described.items() <= model.descriptions.items()
    assert not sweep.load_model("decay.toml").nonnegative


def test_states_definitions_events_and_species():
    outputs = ["x", "y", "z", "outflow", "amount(x)", "concentration(x)"]
    result = sweep.simulate(write("m.toml", EVERY_KEY), outputs=outputs, times=[0, 1, 2])
    x, swapped = np.array([2, 3, 3 / np.e]), 2 * np.exp(-0.5)
    expected = [x, [1, swapped, swapped], [1.5, 0.5, 0], x * [0.5, 1, 1], 10 * x, x / 2]
    close(result.Y[0], expected, atol=1e-5)


def test_summaries_of_a_run():
    text = 'states = { x = 0, y = 0 }\nequations = { x = "cos(t)", y = "1 < t < 2" }'
    expected = {"peak(x)": 1, "peak_time(x)": np.pi / 2, "integral(x)": 1 - np.cos(3)}
    expected |= {"mean(x)": (1 - np.cos(3)) / 3, "peak(2*x)/4 + 1": 1.5}
    result = sweep.simulate(write("m.toml", text), None, 3, [*expected, "y + t"], [0.5, 2.5])
    close(result.Y[0, :-1].T, [list(expected.values())] * 2, rtol=1e-3)
    close(result.Y[0, -1], [0.5, 3.5])


X = 0.4
# fmt: off
EXPRESSIONS = {
    **{f"{name}(x)": getattr(math, name)(X)
       for name in "exp log log10 log2 sqrt floor ceil sin cos tan sinh cosh tanh".split()},
    **{f"{prefix}{name}(x)": getattr(math, f"a{name}")(X)
       for prefix in ("a", "arc") for name in "sin cos tan sinh tanh".split()},
    "acosh(1 + x)": math.acosh(1.4), "arccosh(1 + x)": math.acosh(1.4), "ln(x)": math.log(X),
    "pow(x, 3)": 0.064, "abs(-x)": X, "sign(-x)": -1, "mod(-x, 3)": 2.6,
    "factorial(ceil(x) + 3)": 24, "factorial(x)": math.gamma(1.4),
    "min(1, x)": X, "min(1, 2, x)": X, "max(x, 1)": 1, "max(x, 2, 1)": 2,
    "where(x > 0, 2, 3)": 2, "where(x > 1, 2, 3)": 3,
    "1 + 2*x - x/4": 1.7, "(1 + x)*2": 2.8, "+x": X, "1/x/2": 1.25, "1 - x - 1": -X,
    "x**2": 0.16, "-x^2": -0.16, "2^x^2": 2**0.16, "x^-1": 2.5, "1e1*x + .5 + 2.E-1": 4.7,
    "x < 0.4": 0, "x <= 0.4": 1, "x > 0.4": 0, "x >= 0.4": 1, "x == 0.4": 1, "x != 0.4": 0,
    "0 < x < 1": 1, "0 < x < 0.3": 0, "x > 0 and x > 1": 0, "x > 0 or x > 1": 1, "not x > 1": 1,
    "3*(x > 0)": 3, "pi*x": math.pi * X, "2 \u00d7 x \u2212 1": -0.2, "2020-06-01 + x": 2013.4,
}
# fmt: on


def test_every_function_and_operator_in_a_formula():
    text = 'parameters.x = 0.4\nstates.y = 0\nequations.y = "0"'
    result = sweep.simulate(write("m.toml", text), outputs=list(EXPRESSIONS))
    found = dict(zip(labels(result, "output"), result.Y.values[0], strict=True))
    assert found == pytest.approx(EXPRESSIONS, rel=1e-9)


def test_every_function_and_operator_in_an_equation():
    # x is a state, so that the solver's own code works these out. Weights tell the terms apart.
    rate = " + ".join(f"{i}*({text})" for i, text in enumerate(EXPRESSIONS, 1))
    text = f'states = {{ x = 0.4, y = 0 }}\nequations = {{ x = "0", y = "{rate}" }}'
    expected = sum(i * value for i, value in enumerate(EXPRESSIONS.values(), 1))
    close(sweep.simulate(write("m.toml", text), t_end=1).Y[0, 1], expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("added", "r0", "prevalence"),
    [
        ("", 2, ENDEMIC),
        ('prevalence = "100*I"', 2, 100 * ENDEMIC),
        ('R0 = "(beta/gamma)^2"', 4, ENDEMIC),
    ],
)
def test_the_epidemic_table(added, r0, prevalence):
    outputs = ["R0", "log(R0)", "endemic(S)", "endemic(prevalence)"]
    result = sweep.simulate(write("m.toml", SIS + added), outputs=outputs)
    close(result.Y[0], [r0, np.log(r0), 1 - ENDEMIC, prevalence])


def test_a_run_settles_at_the_endemic_prevalence():
    close(sweep.simulate("sis.toml", t_end=50, outputs=["prevalence"]).Y, ENDEMIC)


def test_sbml():
    pytest.importorskip("libsbml")
    model = sweep.load_model(write("cell.xml", SBML))
    assert {"R_k": 0.5, "t_": 7}.items() <= model.parameters.items()
    result = sweep.simulate("cell.xml", None, 2, ["X", "amount(X)", "concentration(X)"])
    close(result.Y[0], np.array([3, 6, 3]) / np.e)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (DECAY + "no_such_key = 1", "no_such_key"),
        (DECAY.replace("-k*A", "-undeclared*A"), "undeclared"),
        (DECAY.replace("{ A = 2 }", "{ A = 2, orphan = 1 }"), "orphan"),
        (DECAY.replace("-k*A", "__import__('os')"), "A"),
    ],
)
def test_a_fault_is_named(text, name):
    with pytest.raises(sweep.InputError, match=name):
        sweep.load_model(write("m.toml", text))
