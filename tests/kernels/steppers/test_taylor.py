"""Where a series misleads, against closed forms and SciPy."""

import numpy as np
import pytest
from helpers import ROOT, SIR, by_scipy, final, model, quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import beta

import sweep
from sweep.compiler import ode_system, series


def by_series(problem, parameters=None, handed_on=0, **options):
    runs = sweep.simulate(problem, parameters, solver="taylor", **options)
    assert (runs.attrs["handed_on_runs"], runs.attrs["failed_runs"]) == (handed_on, 0)
    return runs.Y.values


@pytest.mark.parametrize(
    ("rate", "t_end", "area"),
    [
        ("t^9", 2, 2**10 / 10),
        ("t^30", 2, 2**31 / 31),
        ("1e9*t^15*(1 - t)^15", 1, 1e9 * beta(16, 16)),
        ("sin(pi*t)^40", 10, 10 * quad(lambda t: np.sin(np.pi * t) ** 40, 0, 1)[0]),
        ("tanh((t - 70)/0.05) - tanh((t - 71)/0.05)", 100, 2),
        ("1/(1 + exp(-(t - 70)/0.2)) - 1/(1 + exp(-(t - 73)/0.2))", 100, 3),
    ],
)
def test_terms_that_vanish_at_the_start(rate, t_end, area):
    beside_a_slow_state = model({"u": rate, "z": "-0.001*z"}, {"u": 0, "z": 1})
    assert by_series(beside_a_slow_state, t_end=t_end)[0, 0] == pytest.approx(area, rel=2e-5)


@pytest.mark.parametrize("power", [1, 2, 3, 5])
def test_a_symmetric_solution_from_its_centre_and_from_near_it(power):
    even = model({"x": "1", "y": f"-x^{power}*y"}, {"x": 0, "y": 1})
    x = np.array([0, 1e-12, 1e-6, -1e-3, 0.02])
    exact = np.exp((x ** (power + 1) - (x + 1.5) ** (power + 1)) / (power + 1))
    np.testing.assert_allclose(by_series(even, {"x": x}, t_end=1.5)[:, 1], exact, rtol=5e-6)


def test_a_state_at_rest_takes_few_steps():
    runs = sweep.simulate(SIR, {"I0": 0}, t_end=1e6, solver="taylor")
    assert runs.Y.values.tolist() == [[1000, 0, 0]]
    assert runs.attrs["steps"] <= 2


def test_only_the_runs_with_a_root_of_zero_are_handed_on():
    rooted = model({"r": "1", "x": "3*sqrt(r)"}, {"r": 0, "x": 0})
    r = np.array([0, 1, 0, 4, 1e-30])
    got = by_series(rooted, {"r": r}, handed_on=2, t_end=4)[:, 1]
    np.testing.assert_allclose(got, 2 * ((4 + r) ** 1.5 - r**1.5), rtol=1e-5)


def test_a_series_does_not_go_on_past_the_end_of_a_root():
    # The polynomial (1 - t/2)^2 would rise again after t = 2.
    draining = model({"y": "-sqrt(y)"}, {"y": 1}, nonnegative=True)
    got = final(draining, times=[1, 3, 10], solver="taylor")[0]
    np.testing.assert_allclose(got, [0.25, 0, 0], atol=1e-6)


def test_states_of_very_different_size():
    apart = model({"big": "-0.01*big", "small": "-5*small*cos(t)"}, {"big": 1e12, "small": 1e-12})
    got = by_series(apart, t_end=10, atol=1e-30)[0]
    np.testing.assert_allclose(got, [1e12 * np.exp(-0.1), 1e-12 * np.exp(-5 * np.sin(10))], 1e-5)


def test_a_threshold_that_is_passed_only_briefly_within_a_step():
    thrown = model(
        {"x": "v", "v": "-1", "above": "x > level"}, {"x": 0, "v": 1, "above": 0}, {"level": 0}
    )
    level = 0.5 - np.geomspace(1e-8, 0.4, 40)
    got = by_series(thrown, {"level": level}, t_end=7)[:, 2]
    np.testing.assert_allclose(got, 2 * np.sqrt(1 - 2 * level), rtol=1e-6)


def test_a_state_that_slides_along_its_threshold_is_handed_on():
    sliding = model({"y": "where(y > 1, -1, 1)"}, {"y": 0})
    runs = quietly(sweep.simulate, sliding, t_end=1.001, solver="taylor")
    assert runs.attrs["handed_on_runs"] == 1
    assert runs.Y[0, 0] == pytest.approx(1, abs=1e-5)


FUNCTIONS = [
    "exp(x)", "log(2 + x)", "sqrt(2 + x)", "(2 + x)^1.7", "(2 + x)^y", "2^x", "x^7", "(2 + x)^-3",
    "sin(3*x)", "cos(x*y)", "tan(x/2)", "asin(x/2)", "acos(x/2)", "atan(x)", "sinh(x)", "cosh(x)",
    "tanh(x)", "x/(2 + y)", "abs(x)", "min(x, y)", "max(x, 0.1*t)", "floor(3*x)", "ceil(2*y)",
    "where(x*y > 0.2, x, y^2)", "sign(y)", "max(0, 1 - abs(t - 2))",
]  # fmt: skip


@pytest.mark.parametrize("most_written_out", [10**9, 0], ids=["written out", "looped"])
def test_each_function_has_the_right_series(most_written_out, monkeypatch):
    monkeypatch.setattr(series, "_MOST_WRITTEN_OUT", most_written_out)
    ode_system._built.cache_clear()
    rates = {f"u{i}": text for i, text in enumerate(FUNCTIONS)}
    circle = model({"x": "-y", "y": "x"} | rates, {"x": 0.6, "y": 0.7} | dict.fromkeys(rates, 0))
    expected = by_scipy(circle, 5, method="RK45", rtol=1e-11, atol=1e-12).y[:, -1]
    np.testing.assert_allclose(by_series(circle, t_end=5)[0], expected, rtol=3e-6, atol=3e-6)


@settings(max_examples=25)
@given(st.lists(st.floats(-2, 2), min_size=6, max_size=6), st.sampled_from([1e-6, 1e-10]))
def test_any_quadratic_system_agrees_with_dop853(values, rtol):
    rates = {"x": "a*y - x*y^2 + b*x*y", "y": "c*x - y*x^2 + d*t"}
    system = model(rates, {"x": 0, "y": 0}, dict.fromkeys("abcd", 0))
    sets = dict(zip("abcdxy", values, strict=True))
    exact = final(system, sets, times=[0.4, 1], solver="dop853", rtol=1e-13, atol=1e-14)
    got = by_series(system, sets, times=[0.4, 1], rtol=rtol, atol=rtol)[0]
    np.testing.assert_allclose(got, exact, rtol=20 * rtol, atol=20 * rtol)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8, 1e-10])
def test_the_worst_error_under_seasonal_forcing(rtol):
    seasonal = sweep.load_model(ROOT / "benchmarks" / "models" / "seasonal.toml")
    rng = np.random.default_rng(0)
    sets = {
        name: value * rng.uniform(0.5, 1.5, 2000) for name, value in seasonal.parameters.items()
    }
    exact = sweep.simulate(seasonal, sets, 5, solver="dop853", rtol=1e-14, atol=1e-16).Y.values
    got = by_series(seasonal, sets, t_end=5, rtol=rtol, atol=rtol)
    assert (abs(got - exact) / exact.max(axis=0)).max() < 20 * rtol
