import numpy as np
import pytest
from helpers import SIR, formula_model, model
from scipy import stats

import sweep

STUDY = {
    "model": formula_model(x=-4),
    "method": "simulate",
    "times": [1],
    "outputs": ["x"],
    "seed": 1,
}


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ([1, 3], stats.uniform(1, 2)),
        ("50%", stats.uniform(-6, 4)),
        ({"dist": "log-uniform", "low": 0.01, "high": 5}, stats.loguniform(0.01, 5)),
        ({"dist": "normal", "mean": 2, "sd": 3}, stats.norm(2, 3)),
        (
            {"dist": "truncnormal", "mean": 2, "sd": 4, "low": 0},
            stats.truncnorm(-0.5, np.inf, 2, 4),
        ),
        ({"dist": "lognormal", "meanlog": 1, "sdlog": 0.5}, stats.lognorm(0.5, scale=np.e)),
        ({"dist": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        ({"dist": "beta", "a": 2, "b": 5, "high": 10}, stats.beta(2, 5, scale=10)),
        ({"dist": "gamma", "shape": 3, "rate": 2}, stats.gamma(3, scale=0.5)),
        ({"dist": "weibull", "shape": 3, "scale": 2}, stats.weibull_min(3, scale=2)),
    ],
)
def test_distributions(spec, expected):
    drawn = sweep.run(STUDY | {"factors": {"x": spec}, "samples": 1000}).Y.values.ravel()
    np.testing.assert_allclose(
        expected.cdf(np.sort(drawn)), (np.arange(1000) + 0.5) / 1000, atol=5e-4
    )


def test_integers_include_both_ends_equally():
    spec = {"dist": "integer", "low": -1, "high": 2}
    drawn = sweep.run(STUDY | {"factors": {"x": spec}, "samples": 400}).Y.values.ravel()
    assert [a.tolist() for a in np.unique(drawn, return_counts=True)] == [[-1, 0, 1, 2], [100] * 4]


def test_set_takes_expressions_of_factors_and_of_other_settings():
    study = {"model": SIR, "times": [0], "t_end": 1, "outputs": ["beta", "S", "R"], "samples": 9}
    study |= {"set": {"beta": "ratio*gamma", "gamma": "2*gamma", "I0": 5, "R": "I*ratio"}}
    result = sweep.run(STUDY | study | {"factors": {"ratio": [1, 2]}})
    ratio = result.X.values[:, 0]
    np.testing.assert_allclose(result.Y[..., 0].T, [0.2 * ratio, [995] * 9, 5 * ratio])


def test_a_constant_definition_can_be_a_factor_or_be_set():
    definitions = {"rate": "1/days", "twin": "1/days", "gain": "2"}
    problem = model({"y": "gain*rate + 10*twin"}, {"y": 0}, {"days": 4}, definitions=definitions)
    study = {"model": problem, "outputs": ["y"], "samples": 9, "set": {"gain": 3}}
    result = sweep.run(STUDY | study | {"factors": {"rate": "10%"}})
    np.testing.assert_allclose(result.X, 0.25, rtol=0.1)
    np.testing.assert_allclose(result.Y[:, 0], 3 * result.X + 2.5)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ([2, 1], "Swap them"),
        ([1, 1], "Widen"),
        ([0, "1"], "without quotes"),
        (3, r"belongs in \[set\]"),
        ({"dist": "loguniform", "low": 0, "high": 1}, "low > 0"),
        ({"dist": "nromal"}, 'Did you mean "normal"'),
        ({"dist": "normal", "mean": 0}, "sd is missing"),
        ({"dist": "normal", "mean": 0, "sd": -1}, "greater than 0"),
        ({"dist": "lognormal", "mean": 1, "sd": 1}, "takes meanlog, sdlog"),
        ({"dist": "triangular", "low": 0, "mode": 2, "high": 1}, "outside"),
        ({"low": 0, "hihg": 1}, 'Did you mean "high"'),
        ({"low": 0.5, "high": 3, "integer": True}, "whole bounds"),
    ],
)
def test_errors_name_the_factor(spec, message):
    with pytest.raises(sweep.InputError, match=rf"\[factors\] x: .*{message}"):
        sweep.run(STUDY | {"factors": {"x": spec}, "samples": 10})
