import pytest

from sweep import InputError
from sweep.study.factor_files import parse_factors
from sweep.study.factors import parse_factor

BOUNDS = {"low": 0.1, "high": 0.5}


def read(text):
    warnings = []
    specs = parse_factors(text, ["k", "c"], warnings.append)
    for name, spec in specs.items():
        parse_factor(name, spec, 1.0)
    return specs, warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k 0.1 0.3 0.9\n", "low = 0.1, high = 0.3, group = 0.9. If"),
        ("k 0.1 0.9 0.3\nc 1 9 3\n", "add a header"),
        ("k 1 3 9\nc 10 20 40\n", "add a header"),
        ("k 0.1 0.3 1\n", "add a header"),
        ("Quantity,Mean,SD\nk,0.1,0.5\n", '"Quantity Mean SD" is no known header'),
        ("c O.1 O.5\nk 0.1 0.5\n", "is no known header"),
        ("# name lower upper group dist\nk 1 0.5 g norm\n", "mean = 1, sd = 0.5"),
        ("name;low;high\nk;900;1.200e3\nc;1;2\n", None),
        ("name;low;high\nk;1.200;2.500\n", "may mark thousands"),
        ("id,name,low,high\n1,k,0,1\n#2,c,0,1\n", "start with #"),
        ("k 0 1 1\nc 0.1 0.5 2\n", None),
        ("k 0 1 10\nc 0 1 10\nd 0 1 20\n", None),
        ("k 0 1 1\nc 0 1 1\n", None),
        ("#k 400 1200\nc 0 1 Group_1\n", None),
        (",min,max\nk,0,1\n", None),
        ("My factors\nk 0 1\n", None),
    ],
)
def test_warnings(text, message):
    warnings = read(text)[1]
    assert message in warnings[0] if message else not warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,min,max,distribution\nk,0.1,0.5,lognorm", "needs the columns meanlog, sdlog"),
        ("name,min,max,distribution\nk,0.1,0.5,norm", "needs the columns mean, sd"),
        ("name,min,max,distribution\nk,0.1,0.5,triang", "needs the columns low, mode, high"),
        ("name,min,max,distribution\nk,0.1,0.5,Weibull", "needs the columns shape, scale"),
        ("name,range,dist\nk,50%,gamma", "needs the columns shape, scale"),
        ("name,min,mode,max\nk,1,2,3", 'dist with "triangular"'),
        ("name,min,low,max\nk,1,2,3", "another column gives low"),
        ("name,min,max,distrbution\nk,1,2,logunif", 'Did you mean "distribution"'),
        ("name,min,max,weight\nk,1,2,3", '"weight" is unknown'),
        ("name,range\nk,0.5", 'Write "0.1 to 0.5"'),
        ("name,min,max,integer\nk,1,2,perhaps", "true or false"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "spec", "ignored"),
    [
        ("name,baseline,min,max,unit,Source\nk,?,0.1,0.5,1/d,2", BOUNDS, "unit, source, baseline"),
        ("symbol,name,min,max,kind\nk,decay rate,0.1,0.5,rate", BOUNDS, "name, kind"),
        ("name,min,max,range\nk,0.1,0.5,0.4", BOUNDS, "range"),
        ("name,range\nk,0.1-0.5", BOUNDS, None),
        ('name,range\nk,"[1e-1, 0.5]"', BOUNDS, None),
        ("name;range\nk;0,1 to 0,5", BOUNDS, None),
        ("name,range\nk,-2--1", {"low": -2, "high": -1}, None),
        ("name,range\nk,±50%", {"range": "±50%"}, None),
        ("name,baseline,range\nk,4,50%", {"low": 2, "high": 6}, None),
        ("name,min,max,integer\nk,1,5,TRUE", {"low": 1, "high": 5, "integer": True}, None),
        ("name,min,max,integer\nk,0.1,0.5,no", BOUNDS, None),
        (
            "name,dist,shape,scale,loc\nk,weibull,2,3,1",
            {"dist": "weibull", "shape": 2, "scale": 3, "loc": 1},
            None,
        ),
    ],
)
def test_columns(text, spec, ignored):
    specs, warnings = read(text)
    assert specs == {"k": spec}
    assert [w.partition("ignored: ")[2] for w in warnings] == [f"{ignored}."] * bool(ignored)
