"""Distributions, axes, factor files and tables of commit 442f366.

Never edit this file: add another beside it.
"""

from pathlib import Path

import numpy as np
import openpyxl
import pytest
from released.support_442f366 import (
    close,
    in_a_folder_with_the_models,  # noqa: F401
    labels,
    quiet,
    run,
    write,
)
from scipy import stats

import sweep

pytestmark = quiet

RANGE = {"low": 1, "high": 4}
UNIFORM, LOGUNIFORM = stats.uniform(1, 3), stats.loguniform(1, 4)
NORMAL, CUT = stats.norm(2, 0.5), stats.truncnorm(-2, 4, 2, 0.5)
LOGNORMAL, TRIANGULAR = stats.lognorm(0.5, scale=np.e), stats.triang(1 / 3, 1, 3)
MOMENTS = [{"mean": 2, "sd": 0.5}, {"mu": 2, "sigma": 0.5}, {"mean": 2, "std": 0.5}]
MOMENTS += [{"loc": 2, "scale": 0.5}]
# Each spelling of a family, each way to give its arguments, and what they all mean.
FAMILIES = [
    ("uniform unif Uniform", [RANGE], UNIFORM),
    ("loguniform logunif log-uniform log_uniform", [RANGE], LOGUNIFORM),
    ("normal norm", MOMENTS, NORMAL),
    ("truncnormal truncnorm truncated_normal", [m | RANGE for m in MOMENTS], CUT),
    ("truncnormal", [MOMENTS[0] | {"low": 2}], stats.truncnorm(0, np.inf, 2, 0.5)),
    ("truncnormal", [MOMENTS[0] | {"high": 2}], stats.truncnorm(-np.inf, 0, 2, 0.5)),
    ("lognormal lognorm", [{"meanlog": 1, "sdlog": 0.5}, {"mu": 1, "sigma": 0.5}], LOGNORMAL),
    ("triangular triang", [RANGE | {"mode": 2}, RANGE | {"peak": 2}], TRIANGULAR),
    ("beta", [{"a": 2, "b": 5}, {"alpha": 2, "beta": 5}], stats.beta(2, 5)),
    ("beta", [{"a": 2, "b": 5} | RANGE], stats.beta(2, 5, 1, 3)),
    ("gamma", [{"shape": 2, "scale": 4}, {"shape": 2, "rate": 0.25}], stats.gamma(2, scale=4)),
    ("weibull", [{"shape": 2, "scale": 3}], stats.weibull_min(2, 0, 3)),
    ("weibull", [{"shape": 2, "scale": 3, "loc": 1}], stats.weibull_min(2, 1, 3)),
]


def axis(spec):
    result = run("grid", factors={"b": spec}, outputs=["2*b"])
    close(result.Y[:, 0], 2 * result["b"].values)
    return result["b"].values


def drawn(factors):
    """Each factor's samples."""
    result = run("prcc", factors=factors, outputs=["a + b"], samples=400, keep_runs=True)
    return dict(zip(labels(result, "input"), result.X.values.T, strict=True))


def follows(values, distribution):
    # A Latin hypercube has a point in each stratum, so it strays by one stratum at most.
    return stats.kstest(values, distribution.cdf).statistic < 2 / len(values)


@pytest.mark.parametrize(("spellings", "forms", "distribution"), FAMILIES)
def test_distributions(spellings, forms, distribution):
    names = spellings.split()
    specs = [{"dist": name} | forms[0] for name in names]
    specs += [{"dist": names[0]} | form for form in forms[1:]]
    for spec in specs:
        close(axis(spec | {"points": 4}), distribution.ppf([0.125, 0.375, 0.625, 0.875]))
    assert follows(drawn({"a": [0, 1], "b": specs[0]})["b"], distribution)


@pytest.mark.parametrize(
    "spec", [[1, 3], {"low": 1, "high": 3}, "50%", "±50%", "+/-50 %", {"range": "50%"}]
)
def test_short_forms_of_a_uniform_factor(spec):
    assert follows(drawn({"a": [0, 1], "b": spec})["b"], stats.uniform(1, 2))


def test_whole_numbers():
    for spec in ({"dist": "integer"}, {"dist": "int"}, {"integer": True}):
        values, counts = np.unique(drawn({"a": [0, 1], "b": RANGE | spec})["b"], return_counts=True)
        close(values, [1, 2, 3, 4])
        close(counts, 100, atol=1)
    rounded = drawn({"a": [0, 1], "b": {"dist": "normal", "integer": True} | MOMENTS[0]})["b"]
    close(rounded, np.rint(rounded))
    close(np.mean(rounded == 2), 0.6827, atol=0.01)


@pytest.mark.parametrize(
    ("spec", "values"),
    [
        (RANGE | {"points": 4}, [1, 2, 3, 4]),
        (RANGE | {"points": 3, "scale": "linear"}, [1, 2.5, 4]),
        (RANGE | {"points": 3, "scale": "log"}, [1, 2, 4]),
        ({"range": "50%", "points": 3}, [1, 2, 3]),
        ({"values": [5, 1, 2]}, [5, 1, 2]),
    ],
)
def test_axes(spec, values):
    close(axis(spec), values)


@pytest.mark.parametrize(
    ("dist", "bounds", "distribution"),
    [
        ("unif", [1, 4], UNIFORM),
        ("logunif", [1, 4], LOGUNIFORM),
        ("norm", [2, 0.5], NORMAL),
        ("lognorm", [1, 0.5], LOGNORMAL),
        ("truncnorm", [1, 4, 2, 0.5], CUT),
        ("triang", [1, 4, 1 / 3], TRIANGULAR),
        ("weibull", [2, 3, 1], stats.weibull_min(2, 1, 3)),
    ],
)
def test_salib_problems_and_parameter_files(dist, bounds, distribution):
    problem = {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1], bounds]}
    assert follows(drawn(problem | {"dists": ["unif", dist]})["b"], distribution)
    if len(bounds) == 2:
        text = f"a 0 1 a unif\nb {bounds[0]} {bounds[1]} b {dist}\n"
        assert follows(drawn(write("params.txt", text))["b"], distribution)


@pytest.mark.parametrize(
    "text",
    [
        "# a comment\na 0 1\nb 1 4\n",
        "a,0,1\nb,1,4\n",
        "a\t0\t1\nb\t1\t4\n",
        "name,low,high,description\na,0,1,x\nb,1,4,y\n",
        "names,lower,upper,remarks\na,0,1,x\nb,1,4,y\n",
        "Parameter,Lower Bound,Upper Bound,Note\na,0,1,x\nB,1,4,y\n",
        "param,lower_bound,upper_bound,notes\na,0,1,x\nb,1,4,y\n",
        "factor;lb;ub;comment\na;0;0,5;x\nb;1;4;y\n",
        "name,min,max,unit,distribution\na,0,1,x,uniform\nb,1,4,y,uniform\n",
        "name,minimum,maximum,source,dists\na,0,1,x,unif\nb,1,4,y,unif\n",
    ],
)
def test_factor_files(text):
    assert follows(drawn(write("factors.txt", text))["b"], UNIFORM)


def test_a_factor_table_with_distributions():
    header = "name,dist,low,high,mean,sd,meanlog,sdlog,mode,a,b,shape,scale,rate\n"
    first = "a,normal,,,2,0.5,,,,,,,,\nb,lognormal,,,,,1,0.5,,,,,,\n"
    first += "c,triangular,1,4,,,,,2,,,,,\nk,beta,,,,,,,,2,5,,,\n"
    second = "a,gamma,,,,,,,,,,2,4,\nb,gamma,,,,,,,,,,2,,0.25\n"
    for rows, expected in (
        (first, [NORMAL, LOGNORMAL, TRIANGULAR, stats.beta(2, 5)]),
        (second, [stats.gamma(2, scale=4)] * 2),
    ):
        found = drawn(write("factors.csv", header + rows)).values()
        assert all(follows(*pair) for pair in zip(found, expected, strict=True))


def test_a_factor_table_of_axes():
    write("axes.csv", "name,low,high,points,scale\nb,1,4,3,log\n")
    close(run("grid", factors="axes.csv", outputs=["b"])["b"], [1, 2, 4])


@pytest.mark.parametrize(
    "factors",
    [
        {"a": {"range": "50%", "group": "g"}, "b": [0, 1], "c": {"group": "g"} | RANGE},
        {"names": ["a", "b", "c"], "bounds": [[0.5, 1.5], [0, 1], [1, 4]], "groups": list("gbg")},
        "a 0.5 1.5 g\nb 0 1 b\nc 1 4 g\n",
        "name,low,high,group\na,0.5,1.5,g\nb,0,1,\nc,1,4,g\n",
        "name,low,high,groups\na,0.5,1.5,g\nb,0,1,b\nc,1,4,g\n",
    ],
)
def test_groups(factors):
    factors = write("factors.txt", factors) if isinstance(factors, str) else factors
    keys = {"factors": factors, "outputs": ["a + b + c/3"], "samples": 512}
    result = run("sobol", **keys)
    assert labels(result, "factor") == ["g", "b"]
    close(result.ST, [[2 / 3, 1 / 3]], atol=0.03)
    assert labels(run("morris", **keys | {"samples": 10}), "factor") == ["g", "b"]


def assert_is_the_clean_table(path):
    result = run("table", table=path, outputs=["a + b"])
    assert labels(result, "input") == ["a", "b"]
    close(result.X, [[0.5, 2], [1.5, 3]])
    close(result.Y, [[2.5], [4.5]])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("a,b\n0.5,2\n1.5,3\n", "utf-8"),
        ("a,b\r\n0.5,2\r\n1.5,3\r\n", "utf-8-sig"),
        ("a\tb\n0.5\t2\n1.5\t3\n", "utf-16"),
        ("a;b;remark\n0,5;2;café\n1,5;3;thé\n", "cp1252"),
        (" a , B \n\n0.5,2\n# a comment\n1.5,3\n", "utf-8"),
        ("My parameter sets\na,b\n0.5,2\n1.5,3\n", "utf-8"),
        (",a,b\n0,0.5,2\n1,1.5,3\n", "utf-8"),
        ('"a","b"\n"1",0.5,2\n"2",1.5,3\n', "utf-8"),
        ("a,b\n50%,2\n150%,3\n", "utf-8"),
    ],
)
def test_tables(text, encoding):
    assert_is_the_clean_table(write("sets.tsv" if "\t" in text else "sets.csv", text, encoding))


def test_workbooks():
    for name, rows in (
        ("sets.xlsx", [["a", "b"], [0.5, 2], [1.5, 3]]),
        ("factors.xlsx", [["name", "low", "high"], ["a", 0, 1], ["b", 1, 4]]),
    ):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(name)
    assert_is_the_clean_table(Path("sets.xlsx"))
    assert follows(drawn("factors.xlsx")["b"], UNIFORM)


def test_missing_and_ambiguous_cells():
    result = run("table", table=write("sets.csv", "k,A\n0.5,2\n,2\nNA,2\n"), t_end=2)
    close(result.Y[:, 0], [2 / np.e, np.nan, np.nan])
    assert result.status.values.tolist() == [0, 1, 1]
    with pytest.raises(sweep.InputError, match="1,234"):
        run("table", table=write("sets.csv", "k;A\n1;1,234\n"), t_end=2)
