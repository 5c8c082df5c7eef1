import codecs

import numpy as np
import pytest
from helpers import final, model

import sweep

TEXT = """name = "decay"
[parameters]
k = { value = 2, description = "rate" }
[states]
y = "k/2"
[definitions]
loss = "rate*y"
rate = "k"
[equations]
y = "-loss"
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[parameters]", "[paramters]", 'paramters: .*Did you mean "parameters"'),
        ("description", "descripton", r'\[parameters\] k: descripton: .*"description"'),
        ('"-loss"', '"-los"', r'\[equations\] y: "los" is not declared. Did you mean "loss"'),
        ('"-loss"', '"-loss *"', r"\[equations\] y: a value is missing"),
        ('"-loss"', "-loss", r"(?s)not valid TOML.*line 10.*y = -loss"),
        ('rate = "k"', 'rate = "loss"', "cycle (loss -> rate -> loss|rate -> loss -> rate)"),
        ('y = "-loss"', "", "no equation for y"),
        ('y = "-loss"', 'Y = "-loss"', r'\[equations\] Y: .*Did you mean "y"'),
        ('rate = "k"', 'k = "2"', r"also in \[parameters\]"),
        ('rate = "k"', 't = "k"', "reserved"),
        ('"k/2"', '"y"', r"\[states\]: y depends on itself"),
        ("value = 2", "value = nan", "finite number"),
        ("value = 2", "value = true", "finite number"),
        ('name = "decay"', 'nonnegative = "yes"', "nonnegative: should be a boolean"),
        ('"-loss"', '"0"\n[[events]]\nat = "y"\nset = { k = 1 }', "parameters alone"),
        ('"-loss"', '"0"\n[[events]]\nat = 1\nset = { K = 1 }', 'set K: .*Did you mean "k"'),
        ('"-loss"', '"0"\n[epidemic]\ninfected = ["y"]', "new_infections: this key is missing"),
    ],
)
def test_errors_say_where_what_and_how(tmp_path, old, new, message):
    path = tmp_path / "m.toml"
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(sweep.InputError, match=message) as caught:
        sweep.load_model(path)
    assert str(caught.value).startswith(str(path))


def test_any_declared_name_is_a_plain_symbol():
    names = "S N I E Q R0 beta gamma zeta lambda pi β1 exp c y out where x1 __a".split()
    names += ["\u00b5", "\u03bc"]  # Two names that Python would take for one.
    values = dict(zip(names, range(1, 99), strict=False))
    total = model({"h": " + ".join(f"{name}*(1 + t)" for name in names)}, {"h": 0}, values)
    assert final(total, t_end=2)[0] == pytest.approx(4 * sum(values.values()))


def test_an_edited_model_file_is_compiled_afresh(tmp_path):
    path = tmp_path / "m.toml"
    for rate, expected in (("k", np.exp(-2)), ("2*k", np.exp(-4))):
        path.write_text(TEXT.replace('rate = "k"', f'rate = "{rate}"'))
        assert final(path, t_end=1)[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "utf-16-be"), (b"", "cp1252")],
)
def test_encodings_and_windows_line_ends(tmp_path, mark, encoding):
    text = TEXT.replace("k", "é")
    (tmp_path / "m.toml").write_bytes(mark + text.replace("\n", "\r\n").encode(encoding))
    loaded = sweep.load_model(tmp_path / "m.toml")
    assert (loaded.parameters, loaded.text) == ({"é": 2.0}, text)


def test_another_code_page_is_refused_rather_than_garbled(tmp_path):
    (tmp_path / "m.toml").write_bytes(
        TEXT.replace("decay", "\u0433\u0440\u0438\u043f").encode("cp1251")
    )
    with pytest.raises(sweep.InputError, match="Save it as UTF-8"):
        sweep.load_model(tmp_path / "m.toml")


def test_definitions_that_double_at_each_level_stay_small():
    definitions = {"d0": "y"} | {f"d{i + 1}": f"(d{i} + d{i}*k)/2" for i in range(200)}
    tower = model({"y": "-d200"}, {"y": 1}, {"k": 1}, definitions=definitions)
    assert final(tower, t_end=1, solver="stiff")[0] == pytest.approx(np.exp(-1), rel=1e-5)


def test_many_fixed_parameters_give_the_same_result():
    rates = {f"k{i}": 0.01 for i in range(100)}
    wide = model({"y": f"-({' + '.join(rates)})*y"}, {"y": 1}, rates)
    runs = sweep.simulate(wide, {"k7": [0.01, 1.01]}, t_end=1)
    np.testing.assert_allclose(runs.Y[:, 0], np.exp([-1, -2]), rtol=1e-5)
