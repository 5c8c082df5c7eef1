"""The result file of commit 442f366. Never edit this file: add another beside it."""

import json
import tomllib
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from released.support_442f366 import (
    close,
    in_a_folder_with_the_models,  # noqa: F401
    labels,
    quiet,
    run,
    study,
    write,
)

import sweep

pytestmark = quiet

STORED = Path(__file__).resolve().parents[1] / "stored" / "format-1"

SAMPLED = {"factors": {"k": [0.1, 1], "A": [1, 2]}, "samples": 128, "t_end": 2, "keep_runs": True}
AXES = {"k": {"values": [1, 2]}, "A": {"values": [1, 2, 3]}}
RUNS = {"Y": "run output [time]", "status": "run", "X": "run input"}
INDEX = "output factor [time]"
WORK = "runs failed_runs stiff_runs steps failures"
SAMPLES = f"{WORK} samples dropped_rows"
# For each method: a study, its variables with their dimensions, and its own attributes.
METHODS = {
    "simulate": ({"factors": {"k": [0, 1]}, "samples": 3, "times": [1, 2]}, RUNS, WORK),
    "grid": ({"factors": AXES, "t_end": 2}, {"Y": "k A output [time]", "status": "k A"}, WORK),
    "table": ({"table": "sets.csv", "t_end": 2}, RUNS, WORK),
    "sobol": (
        SAMPLED,
        RUNS
        | {
            "S1 S1_conf ST ST_conf": INDEX,
            "S2 S2_conf": "output factor factor2 [time]",
            "S1_history S1_conf_history ST_history ST_conf_history": f"samples {INDEX}",
            "output_mean output_variance": "output [time]",
        },
        f"{SAMPLES} intervals",
    ),
    "efast": (SAMPLED, RUNS | {"S1 S1_conf ST ST_conf": INDEX}, SAMPLES),
    "morris": (SAMPLED, RUNS | {"mu mu_star mu_star_conf sigma": INDEX}, SAMPLES),
    "prcc": (
        SAMPLED,
        RUNS
        | {
            "prcc prcc_low prcc_high p_value p_adjusted": INDEX,
            "factor_ranks": "point factor",
            "output_ranks": "point output [time]",
        },
        SAMPLES,
    ),
    "local": (
        {"factors": ["k", "A"], "t_end": 2},
        {"elasticity": INDEX, "value": "output [time]"},
        "runs",
    ),
    "map": (
        {"model": "sis.toml", "factors": {"beta": {"values": [2, 3]}, "gamma": {"values": [1]}}},
        {
            "R0 regime prevalence growth_rate endemic_eigenvalue unstable_eigenvalue": "beta gamma",
            "endemic unstable": "beta gamma state",
        },
        "runs unresolved_points",
    ),
    "bifurcation": (
        {"model": "sis.toml", "factors": {"beta": [0.5, 2]}, "points": 21},
        {
            "threshold fold critical_R0 a b": "",
            "branch branch_value branch_R0 branch_prevalence branch_stable": "point",
            "branch_state": "point state",
        },
        "factor direction",
    ),
    "fit": (
        {"data": "data.csv", "factors": {"k": [0, 1]}, "samples": 32},
        {
            "estimate standard_error identifiable": "factor",
            "sse": "",
            "fitted": "output time",
            "observation_time": "observation",
            "observed residual": "observation output",
        },
        "samples baseline",
    ),
}
IN_TIME = ["grid", "table", "sobol", "efast", "morris", "prcc", "local"]


def keys_of(method):
    write("sets.csv", "k,A\n1,2\n2,3\n")
    write("data.csv", "t,A\n1,1.2\n2,0.7\n3,0.5\n")
    return METHODS[method][0]


def assert_dimensions(result, method, timed):
    for names, dimensions in METHODS[method][1].items():
        expected = tuple(dimensions.replace("[time]", "time" * timed).split())
        for name in names.split():
            assert result[name].dims == expected, name
            assert result[name].attrs["long_name"], name


@pytest.mark.parametrize("method", METHODS)
def test_a_file_has_its_variables_and_attributes_and_runs_again_alone(method):
    keys = study(method, description="A title", **keys_of(method))
    result = sweep.run(keys, "r.h5", 1)
    assert_dimensions(result, method, timed="times" in keys)
    attrs, model = result.attrs, sweep.load_model(keys["model"])
    expected = {"method": method, "description": "A title", "seed": 1, "workers": 1}
    expected |= {"model": model.text, "model_name": model.name, "time_unit": model.time_unit}
    assert expected.items() <= attrs.items()
    assert set(METHODS[method][2].split()) <= set(attrs)
    assert attrs["format_version"] >= 1
    assert tomllib.loads(attrs["study"])["method"] == method
    assert json.loads(attrs["versions"])["episweep"] == sweep.__version__
    assert datetime.fromisoformat(attrs["created"]).tzinfo
    assert attrs["cpu"]
    assert attrs["seconds"] > 0

    with xarray.open_dataset("r.h5") as opened:
        xarray.testing.assert_equal(opened, result)
    with h5py.File("r.h5") as file:
        assert file.attrs["study"] == attrs["study"]
        for name, variable in result.variables.items():
            stored = file[name].asstr() if variable.dtype.kind in "UO" else file[name]
            np.testing.assert_array_equal(stored[()], variable.values)

    for path in [*Path().glob("*.toml"), *Path().glob("*.csv")]:
        path.unlink()
    again = sweep.run("r.h5")
    xarray.testing.assert_allclose(again, result)
    assert again.attrs["fingerprint"] == attrs["fingerprint"]


@pytest.mark.parametrize("method", IN_TIME)
def test_times_add_a_last_dimension(method):
    result = run(method, times=[1, 2], **keys_of(method))
    assert labels(result, "time") == [1, 2]
    assert_dimensions(result, method, timed=True)


def test_the_fingerprint_follows_the_numbers_but_not_the_seed():
    def fingerprint(**keys):
        return run("simulate", **{"t_end": 2} | keys).attrs["fingerprint"]

    assert fingerprint() == fingerprint(seed=2, description="Other") != fingerprint(t_end=3)


STATUSES = """ok nonfinite_input nonfinite_state step_too_small too_many_steps negative_state
nonfinite_output unresolved_equilibrium"""


@pytest.mark.parametrize(
    ("method", "name", "first", "meanings"),
    [
        ("grid", "status", 0, STATUSES),
        ("map", "regime", -1, "not_resolved free endemic bistable"),
        ("bifurcation", "branch_stable", 0, "unstable stable"),
        ("fit", "identifiable", 0, "no yes"),
    ],
)
def test_integer_codes(method, name, first, meanings):
    variable = sweep.run(study(method, **keys_of(method)), "r.h5")[name]
    assert variable.dtype.kind == "i"
    values, words = variable.attrs["flag_values"], variable.attrs["flag_meanings"].split()
    flags = dict(zip(values.tolist(), words, strict=True))
    assert dict(enumerate(meanings.split(), first)).items() <= flags.items()


@pytest.mark.parametrize("method", METHODS)
def test_files_of_format_1_open(method):
    result = sweep.load_result(STORED / f"{method}.h5")
    assert result.attrs["method"] == method
    for name, total in json.loads((STORED / "sums.json").read_text())[method].items():
        close(np.nansum(result[name]), total, rtol=1e-12)
