import math

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep import InputError
from sweep.compiler.codegen import with_cheap_powers
from sweep.compiler.derivatives import derivative
from sweep.compiler.intervals import enclose
from sweep.compiler.regroup import regrouped
from sweep.model.expression import TIME, dependents, evaluate, leaf, symbol, walk
from sweep.model.parser import parse

X, Y = symbol("x"), symbol("y")


def value(text, x=2.0, y=3.0):
    return evaluate([parse(text, ["x", "y"])], {X: x, Y: y, TIME: 5.0})[0]


def formulas(atoms, functions):
    def grow(inner):
        return st.one_of(
            st.builds("({} {} {})".format, inner, st.sampled_from("++--**/"), inner),
            st.builds("{}({})".format, st.sampled_from(functions), inner),
            st.builds("({})**{}".format, inner, st.sampled_from([2, 3, -1, 0.5, 1.7])),
        )

    return st.recursive(st.sampled_from(atoms), grow, max_leaves=10)


SMOOTH = ["-", "exp", "log", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "asin"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + x*y - 8/x/x", 5),
        ("-x^2", -4),
        ("x**y**2", 512),
        ("x^-1*y", 1.5),
        ("x*-y", -6),
        ("1 < x < y", 1),
        ("y > x > 2", 0),
        ("not x > y and x == 2 or 0", 1),
        ("where(x >= 2, t, 0) + (y != 3)*9", 5),
        ("min(y, x, 7) + max(x, y) + mod(-1, y)", 7),
        ("1e-1 + .5 + 2. + pi", 2.6 + math.pi),
        ("y \u2212 x\u00d7x", -1),
        ("log10(1000) + asinh(-x) + sign(-y)", 2 - math.asinh(2)),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x +", "value is missing at the end"),
        ("2 x", "operator is missing"),
        ("(x + y", "still open"),
        ("x + y)", "closes nothing"),
        ("0,5*x", "Write decimals as 0.5"),
        ("X", 'Did you mean "x"'),
        ("x(1 - y)", r"write x\*\(...\)"),
        ("epx(x)", 'Did you mean "exp"'),
        ("where(x, y)", "takes 3"),
        ("x = 1", "Compare with =="),
        ("__import__('os').system('true')", "no function"),
        ("x.real", "no meaning"),
        ("1e999", "too large"),
        ("(" * 5000 + "x" + ")" * 5000, "nested more than"),
        ("-" * 5000 + "x", "nested more than"),
    ],
    ids=lambda case: case[:20],
)
def test_errors_point_at_the_fault(text, message):
    with pytest.raises(InputError, match=message) as caught:
        value(text)
    assert str(caught.value).endswith("^")


def test_a_long_sum_and_a_tower_of_powers_are_harmless():
    assert value(" + ".join(["x"] * 20_000)) == 40_000
    assert value("9^9^9^9") == math.inf


@settings(max_examples=500)
@given(st.text() | st.text("xyt01.e+-*/^()<>=, andortwhepl"))
def test_any_text_gives_an_expression_or_an_input_error(text):
    try:
        result = parse(text, ["x", "y"])
    except InputError as error:
        assert "\n" in str(error)
    else:
        assert np.ndim(evaluate([result], {X: 1.0, Y: 2.0, TIME: 3.0})[0]) == 0


@settings(max_examples=150)
@given(formulas(["x", "y", "0.7"], SMOOTH))
def test_values_and_derivatives_agree_with_sympy(text):
    node, point = parse(text, ["x", "y"]), {X: 0.37, Y: 0.81}
    if not all(1e-3 < abs(part) < 1e3 for part in evaluate(walk([node]), point)):
        return
    exact = sympy.sympify(text)
    expected = [complex(e.subs({"x": 0.37, "y": 0.81})) for e in (exact, exact.diff("x"))]
    got = evaluate([node, derivative(node, X)], point)
    np.testing.assert_allclose(got, expected, rtol=1e-8, atol=1e-9)


@settings(max_examples=300)
@given(st.lists(formulas(["x", "y", "a", "b", "2"], ["-", "-", "exp"]), min_size=1, max_size=3))
def test_regrouping_keeps_the_value(texts):
    roots = [parse(text, "xyab") for text in [*texts, " - ".join(texts), "*".join(texts)]]
    point = dict(zip(map(symbol, "xyab"), [0.37, 0.81, 1.3, 0.59], strict=True))
    if all(1e-3 < abs(part) < 1e3 for part in evaluate(walk(roots), point)):
        cheap = with_cheap_powers(roots)
        new = regrouped(cheap, dependents(cheap, {X, Y}))
        np.testing.assert_allclose(evaluate(new, point), evaluate(roots, point), rtol=1e-8)


@settings(max_examples=400)
@given(
    formulas(["t", "0.7", "where(t > 1, t, 2)"], [*SMOOTH, "abs", "floor", "acos"]),
    st.floats(0.01, 9),
    st.floats(0, 4),
)
def test_intervals_enclose_every_value_in_the_window(text, start, width):
    node, end = parse(text, []), leaf("end")
    times = np.linspace(start, start + width, 200)
    if all(np.isfinite(part).all() for part in evaluate(walk([node]), {TIME: times})):
        low, high = evaluate(enclose([node], TIME, end)[node], {TIME: start, end: start + width})
        values = evaluate([node], {TIME: times})[0]
        slack = 1e-9 * (1 + abs(values))
        assert not np.any((values < low - slack) | (values > high + slack))
