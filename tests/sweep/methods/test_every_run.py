import numpy as np
import pytest
from helpers import DECAY, assert_same_bits, formula_model, quietly
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.results.result import fill_flat


def test_a_grid_has_its_axes_as_dimensions(tmp_path):
    factors = {
        "k": {"low": 0.1, "high": 10, "points": 31, "scale": "log"},
        "y": {"values": [3, 1, 2]},
        "shift": {"low": 0, "high": 1, "points": 7},
    }
    study = {"model": DECAY, "method": "grid", "times": [0, 0.5], "factors": factors}
    with pytest.raises(sweep.InputError, match=r"\[factors\] shift"):
        sweep.run(study)
    study["factors"] = {"rate": factors.pop("k"), **factors}
    result = sweep.run(study | {"set": {"k": "rate + shift"}}, out=tmp_path / "r.h5")
    assert result.Y.dims == ("rate", "y", "shift", "output", "time")
    assert result.rate[15] == pytest.approx(1)
    exact = result.y * np.exp(-(result.rate + result["shift"]) * result.time)
    assert abs(result.Y / exact - 1).max() < 1e-5
    assert not result.status.any()


def test_an_axis_named_like_a_variable_gets_a_suffix():
    study = {"model": formula_model(Y=1), "method": "grid", "t_end": 1, "outputs": ["2*Y"]}
    result = sweep.run(study | {"factors": {"Y": {"values": [1, 2]}}})
    assert result.Y.sel(Y_axis=2).item() == 4


def test_a_table_runs_again_from_its_result_alone(tmp_path):
    (tmp_path / "sets.csv").write_text("k,y\n1,2\nnan,1\n0.5,inf\n2,1\n")
    study = {"model": DECAY, "method": "table", "table": tmp_path / "sets.csv", "t_end": 1}
    result = quietly(sweep.run, study, out=tmp_path / "r.h5")
    np.testing.assert_allclose(result.Y[:, 0], [2 / np.e, np.nan, np.nan, np.exp(-2)], rtol=1e-5)
    assert result.status.values.tolist() == [0, 1, 1, 0]
    (tmp_path / "sets.csv").unlink()
    assert_same_bits(result, quietly(sweep.run, tmp_path / "r.h5"))


def test_simulate_gives_one_listed_or_sampled_trajectories():
    study = {"model": DECAY, "method": "simulate", "t_end": 2}
    one = sweep.run(study | {"set": {"k": "3*k"}})
    assert one.Y.dims == ("run", "output", "time")
    np.testing.assert_allclose(one.Y[0, 0], np.exp(-3 * one.time), rtol=1e-5)
    listed = sweep.run(study | {"factors": {"k": {"values": [1, 2]}, "y": {"values": [5, 6]}}})
    np.testing.assert_allclose(listed.Y[:, 0, -1], [5 * np.exp(-2), 6 * np.exp(-4)], rtol=1e-5)
    sampled = sweep.run(study | {"factors": {"k": [0, 1]}, "samples": 600})
    np.testing.assert_allclose(sampled.Y[:, 0, -1], np.exp(-2 * sampled.X[:, 0]), rtol=1e-5)


@given(st.lists(st.integers(1, 4), min_size=1, max_size=4), st.integers(1, 20))
def test_flat_ranges_fill_any_shape(shape, step):
    values = np.arange(np.prod(shape) * 2).reshape(-1, 2)
    array = np.full((*shape, 2), -1)
    for start in range(0, len(values), step):
        fill_flat(array, len(shape), start, values[start : start + step])
    np.testing.assert_array_equal(array.reshape(-1, 2), values)
