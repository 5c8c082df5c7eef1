"""A name that commit 442f366 left to users stays theirs, whatever it comes to mean.

Never edit this file: add another beside it.
"""

import numpy as np
import pytest
from released.support_442f366 import (
    close,
    in_a_folder_with_the_models,  # noqa: F401
    labels,
    quiet,
    run,
    write,
)

import sweep

pytestmark = quiet

WORDS = """
sum size next previous transpose at trough trough_time cumulative per_interval first_time last_time
duration scenario origin date time day week year age stage period series start t_start taylor audit
R0 prevalence peak peak_time mean integral endemic pi exp over every count until when once free
none observe dimensions
""".split()
VALUES = {word: float(i) for i, word in enumerate(WORDS, 1)}
TOTAL = sum(VALUES.values())


def table(name, entries):
    return f"[{name}]\n" + "".join(f"{key} = {value!r}\n" for key, value in entries.items())


def model(role):
    """Each word has its value in VALUES, in that role, and x' is their sum."""
    sections = {"parameters": {"k": 1}, "states": {"x": 0}, "definitions": {}}
    sections["equations"] = {"x": f"k*({' + '.join(WORDS)})"}
    sections[role] |= {w: f"{v}" for w, v in VALUES.items()} if role == "definitions" else VALUES
    if role == "states":
        sections["equations"] |= dict.fromkeys(WORDS, "0")
    return write("words.toml", "".join(table(*section) for section in sections.items()))


each_role = pytest.mark.parametrize("role", ["parameters", "states", "definitions"])


@each_role
def test_in_equations_and_outputs(role):
    # The functions of the release still work beside a name that is spelt the same.
    calls = {"peak(x) + peak": 2 * TOTAL + VALUES["peak"], "mean(x)*mean": TOTAL * VALUES["mean"]}
    calls["exp(exp - exp)"] = 1
    result = sweep.simulate(model(role), None, 2, ["x", *WORDS, *calls])
    assert labels(result, "output") == ["x", *WORDS, *calls]
    close(result.Y[0], [2 * TOTAL, *VALUES.values(), *calls.values()])


@each_role
def test_as_parameters_factors_columns_and_in_set(role):
    keys = {"model": model(role), "times": [1], "outputs": ["x"]}
    sets = {word: [value, 2 * value] for word, value in VALUES.items()}
    rows = [WORDS, *zip(*sets.values(), strict=True)]
    write("sets.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
    listed = run("simulate", factors={w: {"values": v} for w, v in sets.items()}, **keys)
    read = run("table", table="sets.csv", **keys)
    for result in (sweep.simulate(parameters=sets, **keys), listed, read):
        close(result.Y[:, 0, 0], [TOTAL, 2 * TOTAL])
    assert labels(listed, "input") == labels(read, "input") == WORDS
    close(run("simulate", set={word: f"3*{word}" for word in WORDS}, **keys).Y, 3 * TOTAL)
    close(run("simulate", baseline=dict.fromkeys(WORDS, 1), **keys).Y, len(WORDS))


def test_as_sampled_factors():
    keys = {"model": model("parameters"), "outputs": [" + ".join(WORDS)], "samples": 4}
    write("factors.csv", "name,low,high\n" + "".join(f"{w},0,{v}\n" for w, v in VALUES.items()))
    for factors in ({word: [0, value] for word, value in VALUES.items()}, "factors.csv"):
        result = run("morris", factors=factors, **keys)
        assert labels(result, "factor") == WORDS
        close(result.mu[0], list(VALUES.values()))


def test_as_new_factors_that_only_set_uses():
    factors = {word: {"values": [value]} for word, value in VALUES.items()}
    result = run("simulate", factors=factors, set={"A": " + ".join(WORDS)}, times=[0, 2])
    close(result.Y[0, 0], [TOTAL, TOTAL / np.e])


def test_as_axes():
    path = model("parameters")
    for word in WORDS:
        axes = {word: {"values": [1, 2]}}
        result = run("grid", model=path, factors=axes, outputs=[f"2*{word}"])
        name = "time_axis" if word == "time" else word
        assert (result.Y.dims, labels(result, name)) == ((name, "output"), [1, 2])
        close(result.Y[:, 0], [2, 4])


def test_as_the_time_and_target_of_an_event():
    text = "parameters = { start = 1, at = 2, every = 1 }\nstates.count = 0\n"
    text += 'equations.count = "every"\n'
    text += '[[events]]\nat = "start"\nset = { every = "at" }\n'
    text += '[[events]]\nat = "at"\nset = { count = "10*count" }\n'
    close(sweep.simulate(write("m.toml", text), t_end=3).Y, 32)


def test_in_an_epidemic():
    text = """\
parameters = { R0 = 4, period = 2 }
states = { free = 0.9, prevalence = 0.1 }
definitions = { next = "R0/period*free*prevalence" }
equations = { free = "prevalence/period - next", prevalence = "next - prevalence/period" }
epidemic = { infected = ["prevalence"], new_infections = { prevalence = "next" } }
"""
    axes = {"R0": {"values": [2, 4]}, "period": {"values": [1, 3]}}
    result = run("map", model=write("m.toml", text), factors=axes)
    assert result.R0.dims == ("R0_axis", "period")
    close(result.R0, [[2, 2], [4, 4]])
    close(result.endemic.sel(state="prevalence"), [[0.5, 0.5], [0.75, 0.75]])


def test_as_observed_columns_of_a_fit():
    words = ["time", "date", "day", "week", "year", "scenario", "cumulative"]
    text = table("parameters", {"size": 1}) + table("states", dict.fromkeys(words, 0))
    text += table("equations", {word: f"{i}*size" for i, word in enumerate(words, 1)})
    rows = [[*words, "t"], *([*(3 * t * np.arange(1, 8)), t] for t in (1, 2, 3))]
    write("data.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
    keys = {"data": "data.csv", "factors": {"size": [0, 10]}, "samples": 32}
    result = run("fit", model=write("m.toml", text), **keys)
    assert labels(result, "output") == words
    close(result.observation_time, [1, 2, 3])
    close(result.estimate, [3])
