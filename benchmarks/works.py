"""The ensembles that are timed: a model, ranges of its parameters, and an end time."""

import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import tomli_w
from numpy.typing import NDArray

import sweep
from sweep.importers import catalogue
from sweep.model.model_file import parse_model

Array = NDArray[np.float64]
Sets = dict[str, Array]


@dataclass(frozen=True)
class Work:
    """`atol_share` is atol over rtol for every solver that takes both. heyoka has them equal."""

    model: sweep.Model
    ranges: dict[str, tuple[float, float]]
    t_end: float
    atol_share: float = 1
    stiff: bool = False
    times: tuple[float, ...] | None = None

    def sets(self, count: int) -> Sets:
        """Every parameter's values. A smaller count gives the first of the same sets."""
        unit = np.random.default_rng(0).random((count, len(self.ranges))).T
        fixed = {name: np.full(count, value) for name, value in self.model.parameters.items()}
        return fixed | {
            name: low + (high - low) * u
            for (name, (low, high)), u in zip(self.ranges.items(), unit, strict=True)
        }


def _own(name: str) -> sweep.Model:
    return sweep.load_model(Path(__file__).parent / "models" / f"{name}.toml")


def _around(model: sweep.Model, low: float, high: float) -> dict[str, tuple[float, float]]:
    return {name: (low * value, high * value) for name, value in model.parameters.items()}


def age_structured(groups: int) -> Work:
    """SEIR in each group, with contact between all groups."""
    states: dict[str, float] = {}
    equations = {}
    for i in range(groups):
        force = " + ".join(f"{1 / (1 + abs(i - j))!r}*I{j}" for j in range(groups))
        states |= {f"S{i}": 1 / groups, f"E{i}": 0, f"I{i}": 1e-3 / groups, f"R{i}": 0}
        equations |= {
            f"S{i}": f"-beta*S{i}*({force})",
            f"E{i}": f"beta*S{i}*({force}) - sigma*E{i}",
            f"I{i}": f"sigma*E{i} - gamma*I{i}",
            f"R{i}": f"gamma*I{i}",
        }
    rates = {"beta": 0.5 * groups / (1 + 1.5 * np.log(groups)), "sigma": 0.3, "gamma": 0.2}
    file = {"nonnegative": True, "parameters": rates, "states": states, "equations": equations}
    model = parse_model(tomli_w.dumps(file))
    return Work(model, _around(model, 0.5, 1.5), 100)


def work(name: str) -> Work:
    """A name may end in a number of output times, as "phillips, 101 times"."""
    if timed := re.fullmatch(r"(.*), (\d+) times", name):
        plain = work(timed[1])
        return replace(plain, times=tuple(np.linspace(0, plain.t_end, int(timed[2]))))
    if name == "phillips":
        study = tomllib.loads(catalogue.bundled("study")["phillips-sobol"].read_text())
        return Work(sweep.load_model(name), study["factors"], study["t_end"])
    if name == "100 states":
        return age_structured(25)
    if name.startswith("kalula"):
        model = sweep.load_model(name)
        return Work(model, _around(model, 0.5, 1.5), 12.5)
    model = _own(name)
    if name == "robertson":
        return Work(model, _around(model, 10**-0.5, 10**0.5), 1e5, 1e-6, stiff=True)
    if name == "lorenz":
        return Work(model, {"rho": (0, 21)}, 1)
    return Work(model, _around(model, 0.5, 1.5), 5)
