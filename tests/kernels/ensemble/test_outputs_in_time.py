import numpy as np
import pytest
from helpers import DECAY, SIR, by_scipy, final, model

import sweep
from kernels.steppers.tableaus import TABLEAUS

SOLVERS = [{"solver": s} for s in ("taylor", "rk45", "tsit5", "dop853", "stiff")] + [
    {"solver": "rk4", "dt": 0.05}
]
each_solver = pytest.mark.parametrize("solver", SOLVERS, ids=lambda s: s["solver"])


@each_solver
def test_times_are_accurate_between_steps(solver):
    times = np.linspace(0, 160, 321)
    got = final(SIR, times=times, rtol=1e-9, atol=1e-10, **solver)
    np.testing.assert_allclose(got, by_scipy(SIR, 160, t_eval=times).y, rtol=1e-7)


@pytest.mark.parametrize("solver", ["rk45", "tsit5", "dop853"])
@pytest.mark.parametrize("theta", [0.3, 0.7])
def test_interpolants_meet_the_conditions_of_order_four(solver, theta):
    tableau, b = TABLEAUS[solver], 0
    a, c = tableau.a, tableau.c
    for term, weights in reversed(list(enumerate([a[tableau.last_stage], *tableau.dense]))):
        b = (b + weights) * (1 - theta if term % 2 else theta)
    trees = np.array([c**0, c, c**2, a @ c, c**3, c * (a @ c), a @ c**2, a @ a @ c])
    exact = theta ** np.array([1, 2, 3, 3, 4, 4, 4, 4]) / [1, 2, 3, 6, 4, 8, 12, 24]
    np.testing.assert_allclose(trees @ b, exact, atol=1e-13)


@pytest.mark.parametrize("solver", ["taylor", "rk45", "dop853"])
def test_times_do_not_change_the_steps(solver):
    alone = sweep.simulate(SIR, t_end=160, solver=solver)
    sampled = sweep.simulate(SIR, times=np.linspace(0, 160, 1001), solver=solver)
    assert sampled.attrs["steps"] == alone.attrs["steps"]
    np.testing.assert_array_equal(sampled.Y[..., -1], alone.Y)


@each_solver
def test_the_peak_of_an_epidemic_falls_between_steps(solver):
    outputs = ["peak(I)", "peak_time(I)", "integral(I)", "mean(I)", "S"]
    expected = [300.7960706, 38.35530767, 9405.161817, 9405.161817 / 160, 59.45419795]
    np.testing.assert_allclose(
        final(SIR, t_end=160, outputs=outputs, **solver), expected, rtol=1e-5
    )
    tight = final(SIR, t_end=160, outputs=outputs, rtol=1e-11, atol=1e-12, **solver)
    np.testing.assert_allclose(tight, expected, rtol=2e-9)


def test_peaks_at_either_end():
    runs = sweep.simulate(DECAY, {"k": [1, -1, 0]}, t_end=2, outputs=["peak(y)", "peak_time(y)"])
    np.testing.assert_allclose(runs.Y, [[1, 0], [np.exp(2), 2], [1, 0]], rtol=1e-5)


def test_the_highest_of_many_peaks_that_the_states_do_not_resolve():
    wave = "y*sin(40*t)*t"
    t = np.linspace(0, 3, 3_000_001)
    exact = np.exp(-t) * np.sin(40 * t) * t
    got = final(DECAY, t_end=3, outputs=[f"peak({wave})", f"peak_time({wave})"])
    np.testing.assert_allclose(got, [exact.max(), t[exact.argmax()]], rtol=2e-6)


def test_reducers_cover_the_whole_run_at_every_time():
    got = final(DECAY, t_end=2, times=[0, 1], outputs=["y", "integral(y)", "peak(y)"])
    np.testing.assert_allclose(got, [[1, np.exp(-1)], [1 - np.exp(-2)] * 2, [1, 1]], rtol=1e-6)


def test_an_integral_may_be_negative_in_a_nonnegative_model():
    rising = model({"y": "1"}, {"y": 0}, nonnegative=True)
    assert final(rising, t_end=2, outputs=["integral(-y)"])[0] == pytest.approx(-2)
