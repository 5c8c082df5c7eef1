import numpy as np
import openpyxl
import pytest
from helpers import formula_model, quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from SALib.analyze import sobol
from SALib.sample import sobol as design
from SALib.util import read_param_file, scale_samples

import sweep
from sweep.study.factor_files import from_problem, parse_factors, read_factors
from sweep.study.factors import parse_factor
from sweep.tables.columns import parse_columns, read_columns

NAMES = ["beta", "é", "s", "S"]
CLEAN = {"beta": [0.5, 1e-7], "é": [1234.5, -2]}


def as_lists(reading):
    return {name: values.tolist() for name, values in reading.numbers.items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "beta,é\n0.5,1234.5\n1e-7,-2",
        "beta\té\r\n0.5\t1234.5\r\n1E-07\t-2\r\n",
        "beta;é\n0,5;1234,5\n1,0E-07;-2\n;\n",
        "sep=;\nbeta;é\n0,5;1.234,5\n1e-7;-2\n",
        '" Beta ", É ,\n\n 0.5 ,"1,234.5",\n,,\n1e-7,-2,\n',
        "Values of beta, 2026\n\n# a note\nbeta,é\n0.5,1234.5\n# more\n1e-7,-2\n",
        "beta,é,Remarks\n0.5,1234.5,checked\n1e-7,-2,\n",
        ",beta,é\n0,0.5,1234.5\n1,1e-7,-2\n",
        '"","beta","é"\n"1",0.5,1234.5\n"2",1e-7,-2\n',
        '"beta" "é"\n"1" 0.5 1234.5\n"2" 1e-7 -2\n',
        "```csv\nbeta,é\n0.5,1234.5\n1e-7,-2\n```\n",
        "# beta é\n50% 1234.5\n1D-7   -2\n",
    ],
)
def test_every_form_gives_the_clean_table(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert as_lists(read_columns(tmp_path / "t.csv", NAMES)) == CLEAN


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes alone"])
    sheet = book.create_sheet()
    for row in (["My sets"], [], [None, "beta", "é"], [None, 0.5, "1234.5"], [None, 1e-7, -2]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert as_lists(read_columns(tmp_path / "t.xlsx", NAMES)) == CLEAN
    sheet["B5"] = "=1/2"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(sweep.InputError, match='row 5, column beta: "=1/2" is not a number'):
        read_columns(tmp_path / "t.xlsx", NAMES)


def test_one_column_and_missing_values():
    found = parse_columns("beta\n0,5\nNA\n1,250\n#N/A\ninf\n", NAMES).numbers["beta"]
    np.testing.assert_array_equal(found, [0.5, np.nan, 1.25, np.nan, np.inf])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('beta,s\n0.5,1\n0.5,"1,234"\n', 'row 3, column s: "1,234" is ambiguous'),
        ("beta;s\n1;1,234\n", 'row 2, column s: "1,234" is ambiguous'),
        ("beta;s\n0,5;1.234\n", 'row 2, column s: "1.234" is ambiguous'),
        ("beta,s\n0,5,1\n0,7,2\n", "row 2, column 3: this cell has no heading"),
        ("beta,s\n1,2\n1,2,3,4,5,6\n", "row 3 has more cells"),
        ("beta,s\n1,#DIV/0!\n", "row 2, column s"),
        ("beta,s\n1,TRUE\n", "row 2, column s"),
        ("beta,Beta\n1,2\n", "two columns for beta"),
        ("1,2\n3,4\n", "no header"),
        ("beta,s\n", "no rows"),
        ("week,beta\nfirst,1\nsecond,2\nTotal,3\n", "row 4 sums up"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(text, message):
    with pytest.raises(sweep.InputError, match=message):
        parse_columns(text, NAMES)


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False)] * 2), min_size=1, max_size=20),
    st.sampled_from(",;\t"),
    st.booleans(),
)
def test_any_floats_come_back_exactly(rows, separator, commas):
    rows = [(0.5, 0.25), *rows]
    text = "\n".join(separator.join(map(str, row)) for row in [("beta", "s"), *rows])
    found = parse_columns(text.replace(".", ",") if commas and separator != "," else text, NAMES)
    found = found.numbers
    assert list(zip(found["beta"], found["s"], strict=True)) == rows


PIECES = [
    "beta",
    "s",
    "name",
    "low",
    "1",
    "0",
    "234",
    ".",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    '"',
    "#",
    "e",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=40).map("".join))
def test_any_text_gives_a_table_or_an_input_error(text):
    for read in (parse_columns, parse_factors):
        try:
            assert read(text, NAMES)
        except sweep.InputError as error:
            assert str(error)


@pytest.mark.parametrize("separator", [" ", ",", "\t", ";"])
def test_salib_files_mean_what_they_mean_to_salib(tmp_path, separator):
    rows = [
        "#old 0 1 g unif",
        "a -1 2.5 g unif",
        "b 3 0.5 NA norm",
        "c 0.1 9 g logunif",
        "d 1 0.2 h lognorm",
    ]
    (tmp_path / "p.txt").write_text("\n".join(rows).replace(" ", separator) + "\n")
    problem, specs = read_param_file(tmp_path / "p.txt"), read_factors(tmp_path / "p.txt", [])
    assert specs == from_problem(problem)
    assert [parse_factor(n, spec, None).group for n, spec in specs.items()] == problem["groups"]


def test_every_salib_distribution():
    bounds = {"unif": [1, 2], "norm": [3, 0.5], "logunif": [0.1, 9], "lognorm": [1, 0.2]}
    bounds |= {"triang": [1, 5, 0.25], "truncnorm": [0, 3, 1, 2], "weibull": [2, 3, 1]}
    problem = {"num_vars": 7, "names": [*bounds], "bounds": [*bounds.values()], "dists": [*bounds]}
    unit = np.linspace(0.01, 0.99, 9)
    ours = [parse_factor(n, spec, None).quantile(unit) for n, spec in from_problem(problem).items()]
    np.testing.assert_allclose(np.transpose(ours), scale_samples(np.tile(unit, (7, 1)).T, problem))


def test_factors_under_a_header():
    text = "Parameter;Min;Max;Distribution\nBeta;0,1;0,5;loguniform\ns;1;2;\n"
    assert parse_factors(text, ["beta", "s"]) == {
        "beta": {"low": 0.1, "high": 0.5, "dist": "loguniform"},
        "s": {"low": 1, "high": 2},
    }


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_problems_in_and_salib_dictionaries_out(tmp_path):
    problem = {"num_vars": 2, "names": ["a", "b"], "bounds": np.array([[0, 1], [0, 2]])}
    study = {"model": formula_model(a=0, b=0), "method": "sobol", "samples": 1024, "seed": 1}
    study |= {"outputs": ["a + b", "a"]}
    (tmp_path / "p.txt").write_text("a 0 1\nb 0 2\n")
    for factors in (problem, tmp_path / "p.txt"):
        found = sweep.to_salib(quietly(sweep.run, study | {"factors": factors}), "a + b")
        np.testing.assert_allclose(found["S1"], [0.2, 0.8], atol=0.01)
    y = design.sample(problem, 256, seed=1).sum(axis=1)
    ours, theirs = sweep.to_salib(sweep.sobol_indices(y, problem)), sobol.analyze(problem, y)
    for our_table, their_table in zip(ours.to_df(), theirs.to_df(), strict=True):
        assert our_table.index.equals(their_table.index)
        np.testing.assert_allclose(our_table.iloc[:, 0], their_table.iloc[:, 0], atol=1e-12)
    assert len(ours.plot()) == 3


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("header", "row", "last"),
    [
        ("beta,s", "0.1234567890123,2", ""),
        ('"","beta","s"', '"a",0.1234567890123,2', '"b",NA,3'),
        ("beta;s", "0,1234567890123;2", ";"),
        ("beta s", "0.1234567890123  2", "# a remark"),
        ("beta,s", "0.1234567890123,2", "1,x"),
        ("beta,s", "0.1234567890123,2", "1,2,3"),
        ("beta,s", "0.1234567890123,2", "1,2,3,4,5,6"),
        ("beta,s", "0.1234567890123,2", '1,"2'),
    ],
)
def test_a_long_file_is_read_as_its_text_is(tmp_path, header, row, last, end):
    lines = [header, "", *[row] * 60_000, last, ""]
    (tmp_path / "t.csv").write_bytes(end.join(lines).encode())

    def outcome(read, source):
        try:
            return {name: column.tobytes() for name, column in read(source, NAMES).numbers.items()}
        except sweep.InputError as error:
            return str(error)

    assert outcome(read_columns, tmp_path / "t.csv") == outcome(parse_columns, "\n".join(lines))
