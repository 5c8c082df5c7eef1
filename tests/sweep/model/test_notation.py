"""Foreign notation is refused with the text that works."""

import re

import pytest

import sweep
from sweep.model.model_file import parse_model
from sweep.model.parser import parse

MODEL = "[parameters]\nk = 1\n[states]\nS = 1\n[equations]\n"


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("np.exp(-k*t)", "exp(-k*t)"),
        ("np.maximum(S, 0)*math.pi", "max(S, 0)*pi"),
        ("-k*S(t)*exp(t)", "-k*S*exp(t)"),
        ("S² + (k + S)⁻¹", "S^2 + (k + S)^-1"),
        ("dS/dt = -k.*S[t];", "-k*S"),
        ("k if S ≥ 1 && t < 2 else I₀", "where(S >= 1 and t < 2, k, I0)"),
        ("k*S \\\n - S", "k*S - S"),
    ],
)
def test_expressions(text, advice):
    with pytest.raises(sweep.InputError, match=re.escape(f'Write "{advice}".')):
        parse(text, ["k", "S", "I0"])
    parse(advice, ["k", "S", "I0"])


def test_a_declared_name_may_hold_a_raised_digit():
    assert parse("s²", ["s²", "s"]).value == "s²"


@pytest.mark.parametrize(
    ("equations", "advice"),
    [
        *(
            (f'"{key}" = "-S"', 'Write S = "...".')
            for key in ("dS/dt", "S'", "dS", "dS_dt", "S(t)")
        ),
        ('dS/dt = "-k*S"', 'Write S = "-k*S".'),
        ("S' = -k*S", 'Write S = "-k*S".'),
        ('S = "-k*S\n  + 1"', 'S = """..."""'),
        ('S = "-k*S"\n  + "1"', 'S = """..."""'),
        ('S = "-k*S +"\n  "1"', 'S = """..."""'),
        ('S = "-k*S \\\n  + 1"', 'S = """..."""'),
        ('S = "-k*S\n', "straight quotes"),
        ('S = "S(t - 1)"', "no value at another time"),
        ('S = "np.exp(kk)"', 'Did you mean "k"'),
    ],
)
def test_model_files(equations, advice):
    with pytest.raises(sweep.InputError, match=re.escape(advice)):
        parse_model(MODEL + equations)
    parse_model(MODEL + 'S = """-k*S\n  + 1"""')


@pytest.mark.parametrize("path", [r"C:\new\data.csv", r"C:\new\table.csv", r"C:\Users\a.csv"])
@pytest.mark.parametrize("key", ["model", "table"])
def test_windows_paths(tmp_path, path, key):
    keys = {"model": "phillips", "method": "table", "table": "t.csv"} | {key: path}
    (tmp_path / "s.toml").write_text("".join(f'{k} = "{v}"\n' for k, v in keys.items()))
    with pytest.raises(sweep.InputError, match=re.escape(f"'{path}'")):
        sweep.run(tmp_path / "s.toml")
