"""The Python interface of commit 442f366. Never edit this file: add another beside it."""

import inspect
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from matplotlib.figure import Figure
from released.support_442f366 import (
    DECAY,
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
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample
from scipy import stats

import sweep

pytestmark = quiet

PROBLEM = {"num_vars": 3, "names": ["x", "y", "z"], "bounds": [[0, 1]] * 3}
SOBOL = study("sobol", factors=UNIT, outputs=[LINEAR, "a*b"], samples=256)


def test_names():
    names = "InputError Model RunsFailed SweepWarning __version__ load_model load_result plot"
    names += " prcc run simulate sobol_indices to_salib"
    assert set(names.split()) <= set(sweep.__all__) & set(dir(sweep))
    assert re.match(r"\d+\.\d+", sweep.__version__)
    assert issubclass(sweep.InputError, ValueError)
    assert issubclass(sweep.RunsFailed, RuntimeError)
    assert issubclass(sweep.SweepWarning, UserWarning)


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        ("load_model", "model", ""),
        ("load_result", "path", ""),
        (
            "simulate",
            "model parameters t_end outputs times solver rtol atol dt workers",
            "max_steps max_dt",
        ),
        ("run", "study out workers", "force restart client"),
        ("sobol_indices", "Y names second_order seed", "resamples"),
        ("prcc", "X Y names", ""),
        ("plot", "result kind outputs", ""),
        ("to_salib", "result output time", ""),
    ],
)
def test_arguments_keep_their_names_and_places(function, positional, keywords):
    signature, names = inspect.signature(getattr(sweep, function)), positional.split()
    assert signature.bind(*names).arguments == {name: name for name in names}
    every = {name: name for name in names + keywords.split()}
    assert signature.bind(**every).arguments == every


def test_load_model():
    model = sweep.load_model("decay.toml")
    assert isinstance(model, sweep.Model)
    assert (model.name, model.text, tuple(model.states)) == ("decay", DECAY, ("A",))
    assert dict(model.parameters) == {"k": 0.5, "a": 1, "b": 2, "c": 3}
    assert sweep.load_model(model=Path("decay.toml")).text == DECAY
    assert sweep.load_model(model).text == DECAY
    with pytest.raises(sweep.InputError, match="absent"):
        sweep.load_model("absent.toml")


def test_simulate_by_position_and_by_keyword():
    arguments = {"model": "decay.toml", "parameters": {"k": [0.5, 1]}, "t_end": 3}
    arguments |= {"outputs": ["A"], "times": [1, 2], "solver": "rk4", "rtol": 1e-6, "atol": 1e-9}
    arguments |= {"dt": 0.5, "workers": 1}
    z = -0.5 * np.array([[0.5], [1]])
    # The classical method's own answer, which is not the exact one.
    expected = 2 * (1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24) ** np.array([2, 4])
    for result in (sweep.simulate(*arguments.values()), sweep.simulate(**arguments)):
        assert isinstance(result, xarray.Dataset)
        assert (result.Y.dims, result.status.dims) == (("run", "output", "time"), ("run",))
        assert (labels(result, "output"), labels(result, "time")) == (["A"], [1, 2])
        close(result.Y[:, 0], expected, rtol=1e-10, atol=0)


def test_simulate_defaults_to_one_run_of_every_state():
    result = sweep.simulate(sweep.load_model("decay.toml"), t_end=2)
    assert result.Y.dims == ("run", "output")
    assert (labels(result, "output"), result.status.values.tolist()) == (["A"], [0])
    close(result.Y, [[2 / np.e]])
    expected = {"method": "simulate", "model_name": "decay", "time_unit": "hour", "runs": 1}
    assert expected.items() <= result.attrs.items()
    assert (result.attrs["failed_runs"], result.attrs["stiff_runs"]) == (0, 0)
    assert result.attrs["steps"] > 0


@pytest.mark.parametrize(
    "parameters",
    [
        {"k": np.array([0.5, 1]), "A": 4},
        pd.DataFrame({"k": [0.5, 1], "A": [4, 4]}),
        np.array([(0.5, 4), (1, 4)], dtype=[("k", float), ("A", float)]),
    ],
)
def test_forms_of_parameters(parameters):
    close(sweep.simulate("decay.toml", parameters, 2, "A").Y[:, 0], 2 * decayed([0.5, 1], 2))


@pytest.mark.parametrize("times", [np.arange(3), (0, 1, 2), {"start": 0, "stop": 2, "points": 3}])
def test_forms_of_times(times):
    close(sweep.simulate(Path("decay.toml"), times=times).Y[0, 0], decayed(0.5, [0, 1, 2]))


@pytest.mark.parametrize("solver", [None, "auto", "rk45", "tsit5", "dop853", "stiff"])
def test_solvers_and_tolerances(solver):
    close(sweep.simulate("decay.toml", t_end=2, solver=solver).Y, 2 / np.e)
    tight = sweep.simulate("decay.toml", None, 2, None, None, solver, 1e-12, 1e-14)
    close(tight.Y, 2 / np.e, rtol=1e-9, atol=0)


def test_limits_on_steps():
    close(sweep.simulate("decay.toml", t_end=2, max_dt=0.01, max_steps=1000).Y, 2 / np.e)
    with pytest.warns(sweep.SweepWarning):
        result = sweep.simulate("decay.toml", t_end=2, max_dt=0.01, max_steps=50)
    assert result.status.item() == 4


def test_a_failed_run_has_a_status_and_no_numbers():
    text = 'nonnegative = true\nparameters = { k = 0, c = 0 }\nstates.y = 1\nequations.y = "%s"'
    sets = {"k": [0.25, np.nan, 0, 1, 0], "c": [0, 0, -1, 0, 0], "y": [1, 1, 1, 1, -1]}
    with pytest.warns(sweep.SweepWarning):
        result = sweep.simulate(write("m.toml", text % "k*y^2 + sqrt(c)"), sets, 2, solver="rk45")
    assert result.status.values.tolist() == [0, 1, 2, 3, 5]
    close(result.Y[:, 0], [2, np.nan, np.nan, np.nan, np.nan])
    assert result.attrs["failed_runs"] == 4
    assert result.attrs["failures"]


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"parameters": {"kappa": 1}}, "kappa"),
        ({"outputs": ["nobody"]}, "nobody"),
        ({"solver": "rk4"}, "dt"),
        ({"workers": 0}, "workers"),
        ({"rtol": -1}, "rtol"),
        ({"t_end": None}, "t_end"),
    ],
)
def test_bad_input_is_named(arguments, name):
    with pytest.raises(sweep.InputError, match=name):
        sweep.simulate("decay.toml", **{"t_end": 1} | arguments)


def test_calls_from_threads():
    def final(k):
        return sweep.simulate("decay.toml", {"k": k}, 2).Y.item()

    with ThreadPoolExecutor(2) as pool:
        close(list(pool.map(final, [0.5, 1, 2])), decayed([0.5, 1, 2], 2))


def test_run_writes_replaces_and_runs_again():
    first = sweep.run(SOBOL, "r.h5", 1)
    assert first.attrs["workers"] == 1
    close(first.S1[0], [0.2, 0.8], atol=0.03)
    xarray.testing.assert_equal(sweep.load_result("r.h5"), first)
    other = SOBOL | {"model": sweep.load_model("decay.toml"), "outputs": ["a"]}
    with pytest.raises(sweep.InputError, match="force"):
        sweep.run(other, "r.h5")
    sweep.run(study=other, out=Path("r.h5"), workers=2, force=True, restart=False, client=None)
    assert labels(sweep.load_result(path=Path("r.h5")), "output") == ["a"]
    Path("decay.toml").unlink()
    close(sweep.run("r.h5").ST, [[1, 0]], atol=0.03)
    with pytest.raises(sweep.InputError, match="absent"):
        sweep.load_result("absent.h5")


def test_run_resumes_its_own_work_and_restart_discards_another_s():
    failing = SOBOL | {"outputs": ["sqrt(a - 0.1)"]}
    for out in ("resumed.h5", "restarted.h5"):
        with pytest.raises(sweep.RunsFailed):
            sweep.run(failing, out)
        assert Path(f"{out}.parts").is_dir()
    assert sweep.run(failing | {"on_failure": "drop"}, "resumed.h5").attrs["dropped_rows"] > 0
    with pytest.raises(sweep.InputError, match="restart"):
        sweep.run(SOBOL, "restarted.h5")
    close(sweep.run(SOBOL, "restarted.h5", restart=True).S1[0], [0.2, 0.8], atol=0.03)


def response(X):
    return X[:, 0] + 2 * X[:, 1] + 4 * X[:, 0] * X[:, 2]


@pytest.mark.parametrize("second_order", [True, False])
def test_sobol_indices_are_salib_s(second_order):
    Y = response(sample(PROBLEM, 256, calc_second_order=second_order, seed=1))
    theirs = analyze(PROBLEM, Y, calc_second_order=second_order, seed=1)
    by_position = sweep.sobol_indices(Y, PROBLEM["names"], second_order, 1, resamples=400)
    by_keyword = sweep.sobol_indices(
        Y=Y, names=PROBLEM, second_order=second_order, seed=1, resamples=400
    )
    xarray.testing.assert_equal(by_position, by_keyword)
    assert (labels(by_keyword, "output"), labels(by_keyword, "factor")) == (["Y"], ["x", "y", "z"])
    assert ("S2" in by_keyword) == second_order
    for name in ("S1", "ST", "S2")[: 2 + second_order]:
        close(by_keyword[name][0], theirs[name])
        close(by_keyword[f"{name}_conf"][0], theirs[f"{name}_conf"], rtol=0.4)
    expected = {"method": "sobol", "samples": 256, "runs": len(Y), "intervals": "bootstrap"}
    assert expected.items() <= by_keyword.attrs.items()


def test_sobol_indices_of_several_outputs_times_and_groups():
    X = sample(PROBLEM, 256, seed=1)
    framed = sweep.sobol_indices(pd.DataFrame(X[:, :2], columns=["u", "v"]), PROBLEM)
    assert labels(framed, "output") == ["u", "v"]
    close(framed.ST, np.eye(3)[:2], atol=0.03)
    timed = sweep.sobol_indices(X[:, None, :], PROBLEM)
    assert (timed.ST.dims, labels(timed, "output")) == (("output", "factor", "time"), ["Y1"])
    close(timed.ST[0], np.eye(3), atol=0.03)
    problem = PROBLEM | {"names": ["a", "b", "c"], "groups": ["g", "h", "g"]}
    sets = pd.DataFrame(sample(problem, 256, seed=1), columns=problem["names"])
    grouped = sweep.sobol_indices(sweep.simulate("decay.toml", sets, outputs=[LINEAR]), problem)
    assert (labels(grouped, "output"), labels(grouped, "factor")) == ([LINEAR], ["g", "h"])
    close(grouped.ST, [[0.2, 0.8]], atol=0.03)
    with pytest.raises(sweep.InputError, match="Y"):
        sweep.sobol_indices(X[:-1, 0], PROBLEM)


def test_prcc_is_the_partial_correlation_of_ranks():
    rng = np.random.default_rng(1)
    X = rng.random((200, 3))
    Y = X[:, 0] - 0.3 * X[:, 1] + rng.normal(0, 0.3, 200)
    inverse = np.linalg.inv(stats.spearmanr(X, Y).statistic)
    r = -inverse[3, :3] / np.sqrt(inverse[3, 3] * np.diag(inverse)[:3])
    p = 2 * stats.t.sf(abs(r) * np.sqrt(196 / (1 - r**2)), 196)
    for result in (
        sweep.prcc(X, Y, ["x", "y", "z"]),
        sweep.prcc(X=X, Y=Y, names=PROBLEM),
        sweep.prcc(pd.DataFrame(X, columns=["x", "y", "z"]), Y),
    ):
        assert labels(result, "factor") == ["x", "y", "z"]
        close(result.prcc, [r])
        close(result.p_value, [p], atol=0)
        close(result.p_adjusted, [stats.false_discovery_control(p)], atol=0)
        assert ((result.prcc_low < result.prcc) & (result.prcc < result.prcc_high)).all()
        assert {"method": "prcc", "samples": 200, "runs": 200}.items() <= result.attrs.items()


SAMPLED = {"factors": UNIT, "outputs": [LINEAR], "samples": 128}
TIMED = {"factors": {"k": [0.1, 1], "A": [1, 2]}, "times": [1, 2], "samples": 128}
AXES = {"a": {"values": [1, 2]}, "b": {"values": [1, 2, 3]}}


@pytest.mark.parametrize(
    ("method", "keys", "kinds"),
    [
        ("sobol", SAMPLED, "indices pairs convergence"),
        ("sobol", TIMED, "time indices"),
        ("efast", SAMPLED, "indices"),
        ("prcc", SAMPLED, "tornado scatter"),
        ("morris", SAMPLED, "plane"),
        ("local", {"outputs": [LINEAR]}, "elasticity"),
        ("map", {"model": "sis.toml", "factors": {"beta": {"values": [0.5, 2]}}}, "map"),
        ("bifurcation", {"model": "sis.toml", "factors": {"beta": [0.5, 2]}}, "bifurcation"),
        ("fit", {"data": "data.csv", "factors": {"k": [0, 1]}, "samples": 32}, "fit"),
        ("simulate", {"t_end": 2}, "trajectories"),
        ("grid", {"factors": AXES, "outputs": [LINEAR]}, "grid"),
        ("table", {"table": "sets.csv", "outputs": [LINEAR]}, "histogram"),
    ],
)
def test_every_kind_of_figure(method, keys, kinds):
    write("data.csv", "t,A\n1,1.2\n2,0.7\n3,0.5\n")
    write("sets.csv", "a\n1\n2\n4\n")
    result, kinds = run(method, **keys), kinds.split()

    def contents(figure):
        assert isinstance(figure, Figure)
        assert any(axes.has_data() for axes in figure.axes)
        return [(a.get_xlabel(), a.get_ylabel(), len(a.get_children())) for a in figure.axes]

    drawn = [contents(sweep.plot(result, kind)) for kind in kinds]
    assert contents(sweep.plot(result)) == drawn[0]
    assert drawn[0] not in drawn[1:]


def test_plot_chooses_outputs():
    result = sweep.run(SOBOL, "r.h5")
    for figure in (
        sweep.plot(result, "indices", ["a*b"]),
        sweep.plot(result="r.h5", kind=None, outputs="a*b"),
        sweep.plot(result.sel(output=["a*b"])),
    ):
        words = " ".join(x.get_text() for x in figure.findobj(lambda x: hasattr(x, "get_text")))
        assert "a*b" in words
        assert LINEAR not in words
    with pytest.raises(sweep.InputError, match="kind"):
        sweep.plot(result, "no such figure")


def test_to_salib():
    result = sweep.run(study("sobol", **TIMED), "r.h5")
    for found, time in (
        (sweep.to_salib(result), 2),
        (sweep.to_salib(result, "A", 1), 1),
        (sweep.to_salib(result="r.h5", output="A", time=1), 1),
    ):
        for name in ("S1", "S1_conf", "ST", "ST_conf", "S2", "S2_conf"):
            close(found[name], result[name].sel(output="A", time=time))
        assert list(found.to_df()[0].index) == ["k", "A"]
    close(sweep.to_salib(sweep.run(SOBOL), "a*b")["S1"], 3 / 7, atol=0.05)
    with pytest.raises(sweep.InputError, match="output"):
        sweep.to_salib(sweep.run(SOBOL))


@pytest.mark.parametrize(
    ("method", "names"),
    [("morris", "mu mu_star sigma mu_star_conf"), ("efast", "S1 S1_conf ST ST_conf")],
)
def test_to_salib_of_screening_methods(method, names):
    result = run(method, **SAMPLED)
    found = sweep.to_salib(result)
    assert list(found["names"]) == ["a", "b"]
    for name in names.split():
        close(found[name], result[name][0])
