import numpy as np
import pytest
from helpers import SIR, final, model, quietly
from scipy.integrate import quad

import sweep
from kernels.ensemble import status

SOLVERS = [{"solver": s} for s in ("taylor", "rk45", "dop853", "stiff")] + [
    {"solver": "rk4", "dt": 0.03}
]
each_solver = pytest.mark.parametrize("solver", SOLVERS, ids=lambda s: s["solver"])
PULSE = model(
    {"u": "-u + where(t > on and t < on + width, 30, 0)"}, {"u": 1}, {"on": 2, "width": 0.02}
)


@each_solver
def test_a_short_pulse_also_at_swept_times(solver):
    assert final(PULSE, t_end=4, **solver)[0] == pytest.approx(0.1003342611, rel=3e-6)
    on = np.linspace(-0.5, 4.5, 201)
    start, end = np.clip(on, 0, 4), np.clip(on + 0.02, 0, 4)
    exact = np.exp(-4) + 30 * (np.exp(end - 4) - np.exp(start - 4))
    got = sweep.simulate(PULSE, {"on": on}, t_end=4, **solver).Y[:, 0]
    np.testing.assert_allclose(got, exact, rtol=1e-5)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("abs(t - 2) < 0.001", 0.002),
        ("(t - 2)^2 < 1e-6", 0.002),
        ("2 < 3*t < 2.003", 0.001),
        ("where(t - floor(t) < 0.001, 1, 0)", 0.01),
        ("mod(t, 2.5) > 2.499", 0.004),
        ("sin(t) > 0.999999", 4 * np.arccos(0.999999)),
        ("floor(t)", 45),
        ("max(0, 1 - abs(t - 7)/0.001)", 0.001),
        ("exp(-((t - 7)/0.001)^2)", 0.001 * np.sqrt(np.pi)),
        ("1/(1 + t) < 0.1 and sqrt(t) < 3.001", 3.001**2 - 9),
        ("(t == 5) + (t >= 10)", 0),
    ],
)
@pytest.mark.parametrize("solver", ["taylor", "rk45"])
def test_no_pulse_in_time_is_stepped_over(rate, area, solver):
    got = final(model({"u": rate}, {"u": 0}), t_end=10, atol=1e-12, solver=solver)[0]
    assert got == pytest.approx(area, rel=2e-6, abs=1e-12)


@pytest.mark.parametrize("solver", ["taylor", "rk45", "dop853", "stiff"])
def test_a_switch_on_a_state_meets_the_tolerance_wherever_it_falls(solver):
    slowed = model({"y": "where(y < level, y, 0.1*y)"}, {"y": 1}, {"level": 2})
    level = np.linspace(1.1, 15, 500)
    got = sweep.simulate(slowed, {"level": level}, t_end=3, solver=solver).Y[:, 0]
    np.testing.assert_allclose(got, level * np.exp(0.1 * (3 - np.log(level))), rtol=3e-6)


@pytest.mark.parametrize("solver", ["taylor", "rk45"])
def test_a_narrow_window_in_a_state_is_seen(solver):
    passing = model({"x": "1", "u": "where(x > 5 and x < 5.001, 1000, 0)"}, {"x": 0, "u": 0})
    assert final(passing, t_end=10, solver=solver)[1] == pytest.approx(1, rel=1e-5)


DOSED = model(
    {"y": "-k*y"},
    {"y": 1},
    {"k": 1, "when": 1, "dose": 2},
    nonnegative=True,
    events=[
        {"at": "when", "set": {"y": "y + dose", "k": "0.5*k"}},
        {"at": 2, "set": {"k": "4*k"}},
    ],
)


@each_solver
def test_events_change_states_and_parameters_at_swept_times(solver):
    def exact(when):
        def decay(start, end):
            rate = lambda t: (0.5 if t > when else 1) * (4 if t > 2 else 1)  # noqa: E731
            return np.exp(-quad(rate, start, end, points=[when, 2])[0])

        return decay(0, 3) + (2 * decay(max(when, 0), 3) if when <= 3 else 0)

    when = [-1, 0, 0.3, 1, 2, 2.7, 3, 4]
    got = sweep.simulate(DOSED, {"when": when}, t_end=3, **solver).Y[:, 0]
    np.testing.assert_allclose(got, list(map(exact, when)), rtol=2e-5)


def test_outputs_at_the_time_of_an_event_see_it():
    got = final(DOSED, times=[0.999999, 1, 3], outputs=["y", "k", "peak(y)", "peak_time(y)"])
    after = np.exp(-1) + 2
    np.testing.assert_allclose(got[:, 1], [after, 0.5, after, 1], rtol=1e-6)
    np.testing.assert_allclose(got[:2, 0], [np.exp(-1), 1], rtol=3e-6)


def test_an_event_that_makes_a_population_negative_fails_the_run():
    runs = quietly(sweep.simulate, DOSED, {"dose": [-5, 1]}, t_end=3)
    assert runs.status.values.tolist() == [status.NEGATIVE_STATE, status.OK]


@each_solver
def test_fractional_powers_reach_zero_in_finite_time(solver):
    fractional = model(
        {"S": "-flow", "I": "flow - 0.001*I", "R": "0.001*I"},
        {"S": 199, "I": 1, "R": 0},
        definitions={"flow": "0.002*S^0.8*I^0.7"},
        nonnegative=True,
    )
    got = final(fractional, times=np.linspace(0, 2000, 401), **solver)
    np.testing.assert_allclose(got[:, -1], [0, 29.5434107, 170.4565893], rtol=3e-6, atol=1e-9)
    assert got.min() >= 0
    np.testing.assert_allclose(got.sum(axis=0), 200, rtol=1e-9)


@pytest.mark.parametrize("solver", ["taylor", "rk45", "dop853", "stiff"])
def test_an_empty_state_is_held_at_zero_until_it_refills(solver):
    drained = model({"y": "t - 2"}, {"y": 1}, nonnegative=True)
    got = final(drained, times=[0.5, 1, 2, 4], solver=solver)[0]
    np.testing.assert_allclose(got, [0.125, 0, 0, 2], atol=1e-7)


def test_a_dying_epidemic_never_goes_negative():
    gamma = np.geomspace(0.5, 50, 64)
    runs = sweep.simulate(SIR, {"gamma": gamma}, times=np.linspace(0, 500, 51))
    assert runs.Y.min() >= 0
    np.testing.assert_allclose(runs.Y.sum("output"), 1000, rtol=1e-9)
