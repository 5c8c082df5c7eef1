"""The models and tools that the tests of commit 442f366 share. Each model has a closed form."""

from pathlib import Path

import numpy as np
import pytest

import sweep

# A = 2 exp(-k t). Formulas of a, b and c need no solver, and so no compile.
DECAY = """\
time_unit = "hour"
parameters = { k = 0.5, a = 1, b = 2, c = 3 }
states = { A = 2 }
definitions = { double = "2*c" }
equations = { A = "-k*A" }
"""

# R0 = beta/gamma. With gamma = 1 the endemic states solve beta (1 + 3 I) (1 - I) = 1.
SIS = """\
nonnegative = true
parameters = { beta = 2, gamma = 1 }
states = { S = 0.99, I = 0.01 }
definitions = { incidence = "beta*(1 + 3*I)*S*I" }
equations = { S = "gamma*I - incidence", I = "incidence - gamma*I" }

[epidemic]
infected = ["I"]
new_infections = { I = "incidence" }
"""
ENDEMIC = (2 + np.sqrt(10)) / 6

# X is removed at the rate k X V, so its concentration is 3 exp(-t/2).
SBML = """\
<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
<model id="cell">
<listOfCompartments><compartment id="V" size="2" constant="true"/></listOfCompartments>
<listOfSpecies>
<species id="X" compartment="V" initialAmount="6" hasOnlySubstanceUnits="false"
  boundaryCondition="false" constant="false"/>
</listOfSpecies>
<listOfParameters><parameter id="t" value="7" constant="true"/></listOfParameters>
<listOfReactions><reaction id="R" reversible="false">
<listOfReactants>
<speciesReference species="X" stoichiometry="1" constant="true"/>
</listOfReactants>
<kineticLaw>
<math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><times/><ci>k</ci><ci>X</ci><ci>V</ci></apply>
</math>
<listOfLocalParameters><localParameter id="k" value="0.5"/></listOfLocalParameters>
</kineticLaw>
</reaction></listOfReactions>
</model>
</sbml>
"""

UNIT = {"a": [0, 1], "b": [0, 1]}
# Over UNIT, a causes a fifth of the variance of this and b the rest.
LINEAR = "a - 2*b"

quiet = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


@pytest.fixture(autouse=True)
def in_a_folder_with_the_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("decay.toml", DECAY)
    write("sis.toml", SIS)


def write(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))
    return name


def study(method, **keys):
    return {"model": "decay.toml", "method": method, "seed": 1} | keys


def run(method, **keys):
    return sweep.run(study(method, **keys))


def decayed(k, t):
    return 2 * np.exp(-np.multiply.outer(k, t))


def close(found, expected, rtol=1e-4, atol=1e-8):
    """By default, as close as any solver at rtol = 1e-6 comes on these models."""
    np.testing.assert_allclose(np.asarray(found), expected, rtol=rtol, atol=atol)


def labels(result, dimension):
    return result[dimension].values.tolist()
