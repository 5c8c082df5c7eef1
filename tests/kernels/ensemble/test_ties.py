"""Times that differ by rounding, peaks that are equally high, and states held at 0."""

import numpy as np
import pytest
from helpers import SIR, by_scipy, final, model

import sweep

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")
SOLVERS = [{"solver": s} for s in (None, "rk45", "dop853", "stiff")] + [
    {"solver": "rk4", "dt": 0.01}
]
each_solver = pytest.mark.parametrize("solver", SOLVERS, ids=lambda s: s["solver"])

DOSED = model(
    {"A": "0"},
    {"A": 0},
    {"first": 1, "second": 1e9},
    events=[{"at": "first", "set": {"A": "A + 1"}}, {"at": "second", "set": {"A": "3*A"}}],
)


@each_solver
def test_an_output_sees_a_dose_whichever_way_the_times_are_rounded(solver):
    tenths = np.arange(1, 31)
    for times in (np.linspace(0, 3, 31), np.arange(31) / 10, np.cumsum([0, *[0.1] * 30])):
        for first in (tenths / 10, tenths * 0.1):
            got = sweep.simulate(DOSED, {"first": first}, times=times, **solver).Y[:, 0]
            np.testing.assert_array_equal(got, np.arange(31) >= tenths[:, None])
    assert final(DOSED, {"first": 3 * 0.1}, t_end=0.3, **solver)[0] == 1


def test_events_at_one_time_but_for_rounding_apply_once_and_in_order():
    second = 0.3 * (1 + np.arange(-40, 41) * 2.0**-52)
    got = sweep.simulate(DOSED, {"first": 0.3, "second": second}, t_end=1).Y
    np.testing.assert_array_equal(got, 3)


@pytest.mark.parametrize("solver", [None, "rk45", "stiff"])
@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("sqrt(mod(t, 7))", 15.81094107),
        ("sqrt(0.7 - mod(t, 0.7))", 2 / 3 * (15 * 0.7**1.5 - 0.5**1.5)),
        ("where(3*t > 0.7, (t - 0.7/3)^1.5, 0)", (10 - 0.7 / 3) ** 2.5 / 2.5),
    ],
)
def test_a_root_at_the_edge_of_a_stretch(rate, area, solver):
    got = final(model({"x": rate}, {"x": 0}), t_end=10, solver=solver)[0]
    assert got == pytest.approx(area, rel=5e-5)


@each_solver
def test_the_first_of_equal_peaks(solver):
    cycling = model({"x": "a*x - x*y", "y": "x*y - 3*y"}, {"x": 1, "y": 1}, {"a": 1.5})
    a, t = np.linspace(1.4, 1.6, 41), np.linspace(0, 3, 30001)
    got = sweep.simulate(cycling, {"a": a}, 50, ["peak_time(x)"], **solver).Y.values[:, 0]
    for i in (0, 20, 40):
        first = t[by_scipy(cycling, 3, {"a": a[i]}, t_eval=t).y[0].argmax()]
        assert got[i] == pytest.approx(first, abs=2e-4)
    assert abs(np.diff(got)).max() < 0.01


@each_solver
@pytest.mark.parametrize("t_end", [200, 22])
def test_a_plateau_is_reached_smoothly_and_told(solver, t_end):
    logistic, a = model({"x": "a*x*(1 - x)"}, {"x": 0.01}, {"a": 1}), np.linspace(0.9, 1.1, 21)
    solver = solver | {"audit": False}
    with pytest.warns(sweep.SweepWarning, match="In 21 of 21 runs a peak is a plateau"):
        got = sweep.simulate(logistic, {"a": a}, t_end, ["peak_time(x)", "peak(x)"], **solver).Y
    np.testing.assert_allclose(
        got[:, 0], np.log(99 / 2e-4) / a, rtol=0.03 if solver["solver"] == "dop853" else 3e-3
    )
    np.testing.assert_allclose(got[:, 1], 1, rtol=1e-4)


@pytest.mark.parametrize("solver", [None, "rk45", "stiff"])
def test_a_peak_just_before_a_switch_on_a_state(solver):
    curbed = model({"y": "growth"}, {"y": 1}, definitions={"growth": "where(y > 5, 0.1, 1)*y"})
    got = final(curbed, t_end=4, outputs=["peak(growth)", "peak_time(growth)"], solver=solver)
    np.testing.assert_allclose(got, [5, np.log(5)], rtol=1e-5)


@each_solver
def test_holding_a_state_at_0_is_told_with_the_amount(solver):
    vaccinated = model({"S": "-v", "V": "v"}, {"S": 100, "V": 0}, {"v": 20}, nonnegative=True)
    with pytest.warns(sweep.SweepWarning, match="S was held at 0 in 2 of 3 runs") as caught:
        sweep.simulate(vaccinated, {"v": [20, 5, 15]}, t_end=10, **solver)
    told = next(str(w.message) for w in caught if "held" in str(w.message))
    assert float(told.split("up to ")[1].split()[0]) == pytest.approx(100, rel=2e-3)
    assert final(SIR, {"gamma": 5}, t_end=100, **solver)[1] < 1e-100
