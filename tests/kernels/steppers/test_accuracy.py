"""The methods against closed forms, SciPy and their orders of convergence."""

import numpy as np
import pytest
from helpers import DECAY, by_scipy, final, model

import sweep

ADAPTIVE = ["taylor", "rk45", "tsit5", "dop853", "stiff"]


def orbit(eccentricity):
    return model(
        {"x": "u", "y": "v", "u": "-x/r3", "v": "-y/r3"},
        {"x": "1 - e", "y": 0, "u": 0, "v": "sqrt((1 + e)/(1 - e))"},
        {"e": eccentricity},
        definitions={"r3": "(x^2 + y^2)^1.5"},
    )


# Hull, Enright, Fellen and Sedgwick (1972), each to t = 20. Class A is one system here.
DETEST = {
    "A1-A5": model(
        {"a": "-a", "b": "-b^3/2", "c": "c*cos(t)", "d": "d/4*(1 - d/20)", "f": "(f - t)/(f + t)"},
        {"a": 1, "b": 1, "c": 1, "d": 1, "f": 4},
    ),
    "B1": model({"x": "2*(x - x*y)", "y": "-(y - x*y)"}, {"x": 1, "y": 3}),
    "B5": model({"x": "y*z", "y": "-x*z", "z": "-0.51*x*y"}, {"x": 0, "y": 1, "z": 1}),
    "C3": model(
        {
            f"y{i}": " + ".join([f"-2*y{i}", *(f"y{j}" for j in (i - 1, i + 1) if 0 <= j < 10)])
            for i in range(10)
        },
        {f"y{i}": int(i == 0) for i in range(10)},
    ),
    "D1": orbit(0.1),
    "D5": orbit(0.9),
    "E3": model({"x": "v", "v": "x^3/6 - x + 2*sin(2.78535*t)"}, {"x": 0, "v": 0}),
}

ROBERTSON = model(
    {"a": "-k1*a + k3*b*c", "b": "k1*a - k3*b*c - k2*b^2", "c": "k2*b^2"},
    {"a": 1, "b": 0, "c": 0},
    {"k1": 0.04, "k2": 3e7, "k3": 1e4},
)
HIRES = model(
    {
        "y1": "-1.71*y1 + 0.43*y2 + 8.32*y3 + 0.0007",
        "y2": "1.71*y1 - 8.75*y2",
        "y3": "-10.03*y3 + 0.43*y4 + 0.035*y5",
        "y4": "8.32*y2 + 1.71*y3 - 1.12*y4",
        "y5": "-1.745*y5 + 0.43*y6 + 0.43*y7",
        "y6": "-280*y6*y8 + 0.69*y4 + 1.71*y5 - 0.43*y6 + 0.69*y7",
        "y7": "280*y6*y8 - 1.81*y7",
        "y8": "-280*y6*y8 + 1.81*y7",
    },
    {f"y{i}": {1: 1, 8: 0.0057}.get(i, 0) for i in range(1, 9)},
)
VAN_DER_POL = model({"x": "v", "v": "mu*(1 - x^2)*v - x"}, {"x": 2, "v": 0}, {"mu": 1000})
# y = exp(sin t), nonlinear and not autonomous, so that every order condition counts.
KNOWN = model({"y": "y*cos(t) + y^2 - exp(2*sin(t))"}, {"y": 1})


@pytest.mark.parametrize("solver", ADAPTIVE)
@pytest.mark.parametrize("name", DETEST)
def test_detest_agrees_with_scipy(name, solver):
    expected = by_scipy(DETEST[name], 20, rtol=1e-13).y[:, -1]
    got = final(DETEST[name], t_end=20, solver=solver, rtol=1e-12, atol=1e-13)
    np.testing.assert_allclose(got, expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("solver", ["stiff", None])
@pytest.mark.parametrize(
    ("problem", "t_end"), [(ROBERTSON, 1e5), (HIRES, 321.8122), (VAN_DER_POL, 2000)]
)
def test_stiff_problems_agree_with_scipy(problem, t_end, solver):
    times = np.linspace(0, t_end, 8)
    expected = by_scipy(problem, t_end, method="LSODA", t_eval=times, atol=1e-16).y
    got = final(problem, times=times, solver=solver, rtol=1e-10, atol=1e-14)
    np.testing.assert_allclose(got, expected, rtol=2e-7, atol=1e-13)


def test_robertson_is_handed_over_early_unless_rk45_is_named():
    runs = sweep.simulate(ROBERTSON, t_end=1e5, atol=1e-12)
    np.testing.assert_allclose(runs.Y[0], [0.01786592, 7.274751e-8, 0.98213401], rtol=2e-6)
    assert runs.attrs["stiff_runs"] == 1
    assert runs.attrs["steps"] < 400
    with pytest.warns(sweep.SweepWarning, match="too_many_steps"):
        runs = sweep.simulate(ROBERTSON, t_end=1e5, atol=1e-12, solver="rk45")
    assert runs.attrs["stiff_runs"] == 0


def test_only_the_stiff_runs_of_a_sweep_are_handed_over():
    pulled = model({"y": "-k*(y - cos(t)) - sin(t)"}, {"y": 1}, {"k": 1})
    times = np.linspace(0, 10, 41)
    runs = sweep.simulate(pulled, {"k": [1, 1e6, 2, 1e9, 1e12]}, times=times)
    assert runs.attrs["stiff_runs"] == 3
    # Between the long steps of a stiff run too.
    np.testing.assert_allclose(runs.Y[:, 0], np.tile(np.cos(times), (5, 1)), atol=5e-6)


@pytest.mark.parametrize(
    ("solver", "order", "steps"),
    [
        ("rk4", 4, [40, 80, 160]),
        ("rk45", 5, [80, 120, 160]),
        ("tsit5", 5, [80, 120, 160]),
        ("dop853", 8, [6, 8, 12]),
        ("taylor", 7, [30, 45, 60]),
        ("stiff", 5, [80, 120, 160]),
    ],
)
def test_fitted_order(solver, order, steps):
    sizes, errors = 1.5 / np.array(steps), []
    for size in sizes:
        fixed = {"dt": size} if solver == "rk4" else {"max_dt": size, "rtol": 0.5, "atol": 1e3}
        errors.append(abs(final(KNOWN, t_end=1.5, solver=solver, **fixed)[0] - np.exp(np.sin(1.5))))
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(order, abs=0.35)


@pytest.mark.parametrize("solver", ADAPTIVE)
def test_error_falls_with_rtol(solver):
    k = np.linspace(0.1, 3, 30)
    for rtol in (1e-4, 1e-6, 1e-8, 1e-10):
        y = sweep.simulate(DECAY, {"k": k}, t_end=2, solver=solver, rtol=rtol, atol=1e-20).Y[:, 0]
        assert rtol / 1000 < abs(y / np.exp(-2 * k) - 1).max() < 5 * rtol


@pytest.mark.parametrize("dt", [0.1, 0.3, 5])
def test_rk4_is_the_textbook_method_with_a_short_last_step(dt):
    def growth(h):
        return 1 - h + h**2 / 2 - h**3 / 6 + h**4 / 24

    whole = int(1 / dt + 1e-9)
    expected = growth(dt) ** whole * growth(1 - whole * dt)
    assert final(DECAY, t_end=1, solver="rk4", dt=dt)[0] == pytest.approx(expected, rel=1e-14)


def test_phillips_baseline_and_its_work():
    runs = sweep.simulate("phillips", t_end=10, rtol=1e-11, atol=1e-13)
    expected = [0.5221589230, 0.1109599173, 0.2086606208, 0.1238825392, 0.0343379998]
    np.testing.assert_allclose(runs.Y[0], expected, atol=1e-10, rtol=0)
    assert sweep.simulate("phillips", t_end=10).attrs["steps"] < 35


def test_a_model_of_100_states():
    groups = range(25)
    equations, states = {}, {}
    for i in groups:
        force = " + ".join(f"{1 / (1 + abs(i - j))}*I{j}" for j in groups)
        equations |= {
            f"S{i}": f"-beta*S{i}*({force})",
            f"E{i}": f"beta*S{i}*({force}) - 0.3*E{i}",
            f"I{i}": f"0.3*E{i} - 0.2*I{i}",
            f"R{i}": f"0.2*I{i}",
        }
        states |= {f"S{i}": 0.04, f"E{i}": 0, f"I{i}": 1e-4 * (i == 3), f"R{i}": 0}
    ages = model(equations, states, {"beta": 2}, nonnegative=True)
    expected = by_scipy(ages, 60, rtol=1e-10).y[:, -1]
    np.testing.assert_allclose(final(ages, t_end=60, rtol=1e-9, atol=1e-13), expected, rtol=1e-6)
