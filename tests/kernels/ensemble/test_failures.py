import numpy as np
import pytest
from helpers import BLOW_UP, DECAY, SIR, final, model, quietly

import sweep
from kernels.ensemble import status


@pytest.mark.parametrize("solver", [None, "taylor", "rk45", "dop853", "stiff"])
def test_blow_ups_fail_quickly_and_leave_their_neighbours_alone(solver):
    k = np.linspace(0, 1, 100)
    with pytest.warns(sweep.SweepWarning, match="50 of 100 runs failed"):
        runs = sweep.simulate(BLOW_UP, {"k": k}, t_end=2, solver=solver)
    assert runs.attrs["audit_error"] < 2e-4
    assert (runs.status[50:] == status.STEP_TOO_SMALL).all()
    assert np.isnan(runs.Y[50:]).all()
    assert runs.attrs["steps"] < 100 * 500
    np.testing.assert_allclose(runs.Y[:50, 0], 1 / (1 - 2 * k[:50]), rtol=2e-4)
    for i in (0, 17, 49):
        assert final(BLOW_UP, {"k": k[i]}, t_end=2, solver=solver)[0] == runs.Y[i, 0]


@pytest.mark.parametrize(
    "options", [{}, {"solver": "rk45"}, {"solver": "stiff"}, {"solver": "rk4", "dt": 0.5}]
)
def test_nonfinite_inputs_fail_alone(options):
    beta = np.linspace(0.1, 1, 70)
    clean = sweep.simulate(SIR, {"beta": beta}, times=[0, 20, 50], **options)
    bad = [0, 5, *range(16, 40), 69]
    beta[bad] = np.resize([np.nan, np.inf, -np.inf], len(bad))
    runs = quietly(sweep.simulate, SIR, {"beta": beta}, times=[0, 20, 50], **options)
    assert np.flatnonzero(runs.status == status.NONFINITE_INPUT).tolist() == bad
    assert np.isnan(runs.Y[bad]).all()
    np.testing.assert_array_equal(
        np.delete(runs.Y.values, bad, 0), np.delete(clean.Y.values, bad, 0)
    )


@pytest.mark.parametrize(
    ("problem", "parameters", "options", "expected"),
    [
        (model({"y": "log(y - 2)"}, {"y": 1}), None, {}, status.NONFINITE_STATE),
        (model({"y": "sqrt(1 - t)"}, {"y": 1}), None, {}, status.NONFINITE_STATE),
        (model({"y": "1e308"}, {"y": 1e308}), None, {}, status.NONFINITE_STATE),
        (BLOW_UP, {"k": 1}, {"solver": "rk4", "dt": 0.01}, status.NONFINITE_STATE),
        (SIR, None, {"max_steps": 1}, status.TOO_MANY_STEPS),
        (SIR, {"I0": 2000}, {}, status.NEGATIVE_STATE),
    ],
)
def test_each_failure_has_its_status_and_remedy(problem, parameters, options, expected):
    with pytest.warns(sweep.SweepWarning) as caught:
        runs = sweep.simulate(problem, parameters, t_end=20, **options)
    assert runs.status[0] == expected
    assert np.isnan(runs.Y).all()
    assert status.REMEDIES[expected] in str(caught[0].message)


def test_max_steps_allows_exactly_that_many():
    needed = sweep.simulate(DECAY, t_end=5).attrs["steps"]
    assert quietly(sweep.simulate, DECAY, t_end=5, max_steps=needed).status[0] == status.OK
    assert quietly(sweep.simulate, DECAY, t_end=5, max_steps=needed - 1).status[0] != status.OK


def test_a_trial_step_into_nan_is_retried_smaller():
    # Long steps on this decay overshoot below zero, where the logarithm is NaN.
    overshooting = model({"y": "-exp(log(y))"}, {"y": 1})
    assert final(overshooting, t_end=60, solver="rk45")[0] == pytest.approx(0, abs=1e-9)
