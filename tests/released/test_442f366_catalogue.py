"""The bundled names of commit 442f366. Never edit this file: add another beside it."""

import subprocess
import sys
from pathlib import Path

import pytest
from released.support_442f366 import close, labels, quiet

import sweep

pytestmark = quiet

# The states, in order, and the parameters.
MODELS = {
    "battista": (
        "S1 L H U S2",
        "beta1 beta2 q mu alpha1 gamma1 gamma2 delta1 delta2 delta3 sigma1 sigma2 eta",
    ),
    "kalula-nonlinear": (
        "S UL UH UT Q",
        "beta pi sigma r psi eta gamma theta delta1 delta2 mu rho1 rho2 tau q NP",
    ),
    "kalula": ("S UL UH UT Q", "beta pi sigma r psi eta gamma theta delta1 delta2 mu rho1 rho2 NP"),
    "needle-exchange": ("A US UE T", "Lambda beta1 beta3 p1 p2 p3 q mu delta"),
    "phillips": (
        "S P A H R",
        "alpha beta xi theta1 theta2 theta3 epsilon delta mu muA muH gamma sigmaA sigmaH zeta nu",
    ),
    "white-comiskey-balanced": ("S U1 U2", "beta1 beta3 p mu delta1 delta2"),
    "white-comiskey": ("S U1 U2", "Lambda beta1 beta3 p mu delta1 delta2"),
}
STUDIES = """
battista-bifurcation battista-map battista-threshold kalula-bifurcation kalula-bistability
kalula-fit kalula-local kalula-map kalula-nonlinear-behaviour kalula-nonlinear-bifurcation
kalula-nonlinear-local kalula-nonlinear-map kalula-threshold needle-exchange-bifurcation
needle-exchange-bistability needle-exchange-case-2 needle-exchange-control-alpha
needle-exchange-control-p2 needle-exchange-control-q needle-exchange-dynamics
needle-exchange-equilibrium needle-exchange-ineffectiveness needle-exchange-local
needle-exchange-map phillips-map phillips-prcc phillips-sobol phillips-sobol-time
white-comiskey-balanced-bifurcation white-comiskey-balanced-map white-comiskey-balanced-threshold
white-comiskey-bifurcation white-comiskey-bistability white-comiskey-local white-comiskey-map
white-comiskey-threshold
""".split()


@pytest.mark.parametrize("name", MODELS)
def test_a_bundled_model_keeps_its_names(name):
    model, (states, parameters) = sweep.load_model(name), MODELS[name]
    assert (model.name, list(model.states)) == (name, states.split())
    assert set(parameters.split()) <= set(model.parameters)


def test_every_bundled_name_is_listed():
    folder = Path(sweep.__file__).parents[1]
    listed = subprocess.check_output([sys.executable, "-m", "sweep", "list"], cwd=folder)
    assert {*MODELS, *STUDIES} <= set(listed.decode(errors="replace").split())


def test_a_bundled_study_runs_by_name():
    result = sweep.run("white-comiskey-local").sel(output="R0")
    p = sweep.load_model("white-comiskey").parameters
    close(result.value, p["beta1"] / (p["p"] + p["mu"] + p["delta1"]))
    assert "beta1" in labels(result, "factor")
    close(result.elasticity.sel(factor="beta1"), 1)
