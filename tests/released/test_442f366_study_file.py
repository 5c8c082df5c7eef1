"""The keys and methods of a study at commit 442f366. Never edit this file: add another."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from released.support_442f366 import (
    DECAY,
    ENDEMIC,
    LINEAR,
    UNIT,
    close,
    decayed,
    in_a_folder_with_the_models,  # noqa: F401
    labels,
    quiet,
    run,
    study,
    write,
)
from scipy import optimize, stats

import sweep

pytestmark = quiet

EVERY_KEY = """\
model = "own.toml"
method = "sobol"
description = "Every shared key"
seed = 7
samples = 64
t_end = 3
times = { start = 1, stop = 2, points = 3 }
outputs = ["A"]
baseline = { b = 4 }
keep_runs = true
on_failure = "error"
chunk_size = 16

[factors]
A = [1, 2]
ratio = [0.5, 2]

[set]
a = 0.5
c = "2*c"
k = "ratio*a*b/c"

[solver]
method = "rk45"
rtol = 1e-10
atol = 1e-12
max_dt = 0.5
max_steps = 5000
"""


def test_every_shared_key_with_paths_from_the_study_s_folder():
    write("elsewhere/own.toml", DECAY)
    result = sweep.run(Path(write("elsewhere/study.toml", EVERY_KEY)))
    assert (labels(result, "input"), labels(result, "time")) == (["A", "ratio"], [1, 1.5, 2])
    A, ratio = result.X.values.T
    close(result.Y[:, 0], A[:, None] / 2 * decayed(ratio / 3, [1, 1.5, 2]), rtol=1e-8, atol=0)
    assert (result.attrs["description"], result.attrs["seed"]) == ("Every shared key", 7)
    given, stored = tomllib.loads(EVERY_KEY), tomllib.loads(result.attrs["study"])
    assert given["solver"].items() <= stored["solver"].items()


def test_the_seed_is_drawn_recorded_and_obeyed():
    keys = study("prcc", factors=UNIT, outputs=[LINEAR], samples=20, keep_runs=True)
    del keys["seed"]
    first = sweep.run(keys)
    seed = int(first.attrs["seed"])
    close(sweep.run(keys | {"seed": seed}).X, first.X, rtol=0, atol=0)
    assert (sweep.run(keys | {"seed": seed + 1}).X != first.X).any()


@pytest.mark.parametrize("method", ["auto", "rk45", "tsit5", "dop853", "stiff", "rk4"])
def test_solvers(method):
    solver = {"method": method} | ({"dt": 0.01} if method == "rk4" else {})
    close(run("simulate", times=[2], solver=solver).Y, 2 / np.e)


def test_a_stiff_run_needs_no_choice_of_solver():
    text = 'states.y = 1\nequations.y = "-1e7*(y - cos(t)) - sin(t)"'
    result = run("simulate", model=write("m.toml", text), times=[10])
    close(result.Y, np.cos(10))
    assert result.attrs["stiff_runs"] == 1


def test_simulate():
    one = run("simulate", t_end=2)
    close(one.time, np.linspace(0, 2, 201))
    close(one.Y[0, 0], decayed(0.5, one.time.values))
    listed = run("simulate", times=[2], factors={"k": {"values": [1, 2]}, "A": {"values": [2, 4]}})
    close(listed.Y[:, 0, 0], [1, 2] * decayed([1, 2], 2))
    sampled = run("simulate", times=[2], factors={"k": [0, 1]}, samples=10)
    assert sampled.X.shape == (10, 1)
    close(sampled.Y[:, 0, 0], decayed(sampled.X.values[:, 0], 2))


def test_grid():
    factors = {"k": {"low": 0, "high": 1, "points": 3}, "A": {"values": [2, 4]}}
    result = run("grid", factors=factors, t_end=2)
    assert result.Y.dims == ("k", "A", "output")
    close(result.Y[..., 0], np.outer(decayed([0, 0.5, 1], 2), [1, 2]))


def test_a_constant_definition_may_vary_and_a_clashing_axis_is_renamed():
    factors = {"double": {"values": [1, 2]}, "status": {"values": [10]}}
    result = run("grid", factors=factors, set={"a": "status"}, outputs=["a + double"])
    assert result.Y.dims == ("double", "status_axis", "output")
    close(result.Y[:, 0, 0], [11, 12])


def test_sobol():
    # The variances of a and b are 1/12 and that of their centred product is 1/144.
    output = f"{LINEAR} + 6*(a - 0.5)*(b - 0.5)"
    result = run("sobol", factors=UNIT, outputs=[output], samples=2048, resamples=50)
    close(result.S1, [[1 / 8, 4 / 8]], atol=0.02)
    close(result.ST, [[4 / 8, 7 / 8]], atol=0.02)
    close(result.S2, [[[np.nan, 3 / 8], [np.nan, np.nan]]], atol=0.02)
    close([result.output_mean.item(), result.output_variance.item()], [-0.5, 2 / 3], atol=0.01)
    assert labels(result, "samples")[-2:] == [1024, 2048]
    for name in ("S1", "S1_conf", "ST", "ST_conf"):
        close(result[f"{name}_history"][-1], result[name])
    for width in (*result.S1_conf[0], *result.ST_conf[0], result.S2_conf[0, 0, 1]):
        assert 0 < width < 0.2
    expected = {"samples": 2048, "runs": 2048 * 6, "intervals": "bootstrap", "dropped_rows": 0}
    assert expected.items() <= result.attrs.items()
    assert "Y" not in result


SOBOL = {"factors": UNIT, "outputs": [LINEAR], "samples": 256}


def test_sobol_without_pairs_and_with_a_dummy():
    result = run("sobol", second_order=False, **SOBOL)
    assert "S2" not in result
    assert result.attrs["runs"] == 256 * 4
    result = run("sobol", dummy=True, **SOBOL)
    assert labels(result, "factor") == ["a", "b", "dummy"]
    close(result.ST, [[0.2, 0.8, 0]], atol=0.03)


def test_sobol_replicates_and_targets():
    result = run("sobol", replicates=4, **SOBOL)
    close(result.S1, [[0.2, 0.8]], atol=0.03)
    assert (result.attrs["runs"], result.attrs["intervals"]) == (4 * 256 * 6, "replicates")
    early = run("sobol", **SOBOL | {"samples": 2**16, "target": 0.1})
    assert (early.attrs["target"], early.attrs["target_reached"]) == (0.1, 1)
    assert early.attrs["samples"] < 2**16
    assert (early.ST_conf < 0.1).all()
    assert not run("sobol", target=1e-9, **SOBOL).attrs["target_reached"]


def test_kept_sobol_runs_are_in_salib_s_order():
    result = run("sobol", keep_runs=True, **SOBOL)
    close(result.Y[:, 0], result.X.values @ [1, -2])
    close(sweep.sobol_indices(result.Y, ["a", "b"]).S1, result.S1)


def test_prcc():
    result = run("prcc", factors=UNIT, outputs=[LINEAR], samples=200, dummy=True, keep_runs=True)
    assert labels(result, "factor") == ["a", "b", "dummy"]
    ranks = np.column_stack([result.factor_ranks, result.output_ranks])
    close(ranks[:, 3], stats.rankdata(result.Y[:, 0]) / 200, atol=0.006)
    inverse = np.linalg.inv(np.corrcoef(ranks.T))
    close(result.prcc[0], -inverse[3, :3] / np.sqrt(inverse[3, 3] * np.diag(inverse)[:3]))
    assert result.prcc[0, 0] > 0.9
    assert result.prcc[0, 1] < -0.9
    assert (result.p_adjusted[0, :2] < 1e-6).all()
    assert (result.attrs["samples"], result.attrs["runs"]) == (200, 200)


def test_morris():
    result = run("morris", factors=UNIT, outputs=[LINEAR], samples=20, levels=6, keep_runs=True)
    close([result.mu[0], result.mu_star[0]], [[1, -2], [1, 2]])
    close([result.sigma, result.mu_star_conf], 0)
    close(np.unique(result.X.values.round(9)), np.linspace(0, 1, 6))
    assert result.attrs["runs"] == 60


def test_efast():
    result = run("efast", factors=UNIT, outputs=[LINEAR], samples=1025, interference=6)
    close([result.S1[0], result.ST[0]], [[0.2, 0.8]] * 2, atol=0.02)
    assert result.attrs["runs"] == 2050


def test_local():
    result = run("local", factors=["k", "A"], times=[1, 2])
    close(result.value[0], decayed(0.5, [1, 2]))
    close(result.elasticity[0], [[-0.5, -1], [1, 1]])
    every = run("local", outputs=["a*b^2/c"])
    assert labels(every, "factor") == ["k", "a", "b", "c"]
    close(every.elasticity, [[0, 1, 2, -1]])
    close(run("local", factors={"a": 6}, outputs=["a + b"]).elasticity, 0.75)
    steady = run("local", model="sis.toml")
    assert labels(steady, "output") == ["R0", "endemic(S)", "endemic(I)"]
    close(steady.value, [2, 1 - ENDEMIC, ENDEMIC])
    close(steady.elasticity[0], [1, -1])


def test_map():
    beta = np.array([0.5, 0.8, 2])
    result = run("map", model="sis.toml", factors={"beta": {"values": beta}})
    assert (result.regime.values.tolist(), labels(result, "state")) == ([0, 2, 1], ["S", "I"])
    close(result.R0, beta)
    close(result.growth_rate, beta - 1)
    close(result.prevalence, [0, 0.5, ENDEMIC])
    high, low = np.array([np.nan, 0.5, ENDEMIC]), np.array([np.nan, 1 / 6, np.nan])
    for name, infected in (("endemic", high), ("unstable", low)):
        close(result[name].T, [1 - infected, infected])
        close(result[f"{name}_eigenvalue"], beta * infected * (2 - 6 * infected))
    assert result.attrs["unresolved_points"] == 0


def test_bifurcation():
    result = run("bifurcation", model="sis.toml", factors={"beta": [0.5, 2]}, points=41)
    names = ("threshold", "fold", "critical_R0", "a", "b")
    close([result[name] for name in names], [1, 0.75, 0.75, 4, 1])
    assert (result.attrs["factor"], result.attrs["direction"]) == ("beta", "backward")
    beta, infected = result.branch_value.values, result.branch_state.sel(state="I").values
    free = result.branch.values == 0
    assert 0 < free.sum() < len(free)
    close(result.branch_R0, beta)
    close(result.branch_prevalence, infected)
    close(infected[free], 0)
    close((beta * (1 + 3 * infected) * (1 - infected))[~free], 1)
    rate = np.where(free, beta - 1, beta * infected * (2 - 6 * infected))
    clear = abs(rate) > 1e-3
    assert (result.branch_stable.values[clear] == (rate[clear] < 0)).all()


def test_fit_and_its_use_as_a_baseline():
    t, data = np.arange(5.0), np.array([3.05, 2.2, np.nan, 1.25, 0.88])
    write("data.csv", "t,A\n0,3.05\n1,2.2\n2,\n3,1.25\n4,0.88\n")
    seen = np.isfinite(data)
    best, covariance = optimize.curve_fit(lambda t, k, A: A * np.exp(-k * t), t[seen], data[seen])
    keys = study("fit", data="data.csv", factors={"k": [0, 1], "A": [1, 5]}, samples=64, polish=2)
    result = sweep.run(keys | {"t_end": 6}, "fit.h5")
    close(result.estimate, best, rtol=1e-3)
    close(result.standard_error, np.sqrt(np.diag(covariance)), rtol=1e-2)
    assert result.identifiable.values.tolist() == [1, 1]
    residual = data - best[1] * np.exp(-best[0] * t)
    close(result.observation_time, t)
    close(result.observed[:, 0], data)
    close(result.residual[:, 0], residual, atol=1e-3)
    close(result.sse, np.nansum(residual**2), rtol=1e-2)
    assert result.time[-1] == 6
    close(result.fitted[0], best[1] * np.exp(-best[0] * result.time.values), rtol=1e-3)
    stored = json.loads(result.attrs["baseline"])
    close([stored["k"], stored["A"]], best, rtol=1e-3)
    for baseline in ("fit.h5", result):
        close(run("simulate", baseline=baseline, times=[6]).Y, result.fitted[0, -1].item())


def test_fit_to_an_expression_with_a_projection_and_an_idle_factor():
    write("data.csv", "t,2*A\n" + "".join(f"{t},{2 * decayed(0.3, t)}\n" for t in range(1, 6)))
    keys = {"factors": {"k": [0, 1], "c": [0, 1]}, "samples": 64}
    assert labels(run("fit", data="data.csv", **keys), "output") == ["2*A"]
    result = run("fit", data="data.csv", outputs=["2*A", "A"], **keys)
    close(result.estimate[0], 0.3)
    close(result.fitted.sel(output="A"), decayed(0.3, result.time.values))
    assert result.identifiable.values.tolist() == [1, 0]
    assert np.isnan(result.standard_error[1])


@pytest.mark.parametrize("method", ["sobol", "prcc", "morris"])
def test_failed_runs_stop_a_study_or_are_dropped(method):
    keys = {"factors": UNIT, "outputs": ["sqrt(a - 0.1) + b"], "samples": 64, "keep_runs": True}
    with pytest.raises(sweep.RunsFailed):
        run(method, **keys)
    result = run(method, on_failure="drop", **keys)
    failed = result.X.values[:, 0] < 0.1
    assert (result.status.values == np.where(failed, 6, 0)).all()
    assert result.attrs["failed_runs"] == failed.sum()
    assert 0 < result.attrs["dropped_rows"] <= failed.sum()
    assert result.attrs["failures"]


def test_a_constant_output_has_no_indices_and_a_warning():
    with pytest.warns(sweep.SweepWarning):
        result = run("sobol", **SOBOL | {"outputs": ["c"]})
    assert result.S1.isnull().all()
    assert result.attrs["warnings"]


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"no_such_key": 1}, "no_such_key"),
        ({"method": "guess"}, "method"),
        ({"samples": -1}, "samples"),
        ({"factors": {"betta": [0, 1]}}, "betta"),
        ({"set": {"betta": 1}}, "betta"),
        ({"solver": {"method": "guess"}}, "method"),
    ],
)
def test_a_fault_is_named(keys, name):
    with pytest.raises(sweep.InputError, match=name):
        sweep.run(study("sobol", **SOBOL) | keys)
