import mpmath
import numpy as np
import pytest

from kernels.jit import linking
from kernels.jit.memory import address
from kernels.lanes.llvm_ir import recipe_for
from sweep.compiler.codegen import at, into, routine
from sweep.model.expression import apply, leaf

EDGES = [0, np.inf, np.nan, 5e-324, 1e-310, 2.3e-308, 1.7e308, 1e22]
SPECIAL = np.outer([1, -1], [*EDGES, 0.5, 1, 2, 3, 708.5, 709.7, 709.9, 744, 745.2]).ravel()
rng = np.random.default_rng(0)


def compiled(name, *arguments):
    operands = [leaf("operand", i) for i in range(len(arguments))]
    value = apply({"power": "pow", "minimum": "min", "maximum": "max"}.get(name, name), *operands)
    function = routine("entry", into("out", [value]), at("x", operands), {}, ("x", "out"))
    unit, size = linking.load(recipe_for(function, 8)), len(arguments[0])
    blocks = np.stack([np.resize(x, (size // 8 + 1, 8)) for x in arguments], axis=1).astype(float)
    out = np.empty((len(blocks), 8))
    for block, row in zip(blocks, out, strict=True):
        unit(address(block), address(row))
    return out.ravel()[:size]


def worst_ulp(name, *arguments):
    got, worst = compiled(name, *arguments), 0.0
    with mpmath.workprec(120):
        for value, *point in zip(got, *arguments, strict=True):
            exact = getattr(mpmath, name)(*map(mpmath.mpf, point))
            worst = max(worst, abs(exact - mpmath.mpf(value)) / np.spacing(abs(float(exact))))
    return worst


def sized(low, high, count=3000):
    return 10.0 ** rng.uniform(low, high, count)


ANGLES = np.concatenate(
    [rng.uniform(-10, 10, 6000), sized(-300, 15), np.pi / 2 * rng.integers(1, 10**8, 2000)]
)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("exp", np.concatenate([rng.uniform(-745, 709, 6000), sized(-20, 1), -sized(-20, 1)])),
        ("log", np.concatenate([sized(-323, 308), rng.uniform(0.5, 2, 6000), 1 + sized(-15, -1)])),
        ("sin", ANGLES),
        ("cos", ANGLES),
    ],
)
def test_within_two_ulp(name, points):
    assert worst_ulp(name, points) < 2


@pytest.mark.skipif(np.finfo(np.longdouble).nmant < 60, reason="needs a long double")
@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos"])
def test_within_two_ulp_at_millions_of_points(name):
    points = np.random.default_rng(1).uniform(0, 8, 4_000_000)
    exact = getattr(np, name)(points.astype(np.longdouble))
    assert (abs(compiled(name, points) - exact) / np.spacing(abs(exact.astype(float)))).max() < 2


def test_tanh_within_three_ulp():
    assert worst_ulp("tanh", np.concatenate([sized(-300, 2), rng.uniform(-3, 3, 3000)])) < 3


def test_power_within_two_ulp_up_to_overflow():
    base = np.concatenate([sized(-320, 300), rng.uniform(0.5, 2, 6000)])
    exponent = rng.uniform(-740, 705, base.size) / np.log(base)
    assert worst_ulp("power", base, exponent) < 2
    assert worst_ulp("power", sized(-6, 8), rng.uniform(-3, 3, 3000)) < 2


@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos", "tanh", "power", "tan", "atan"])
def test_special_values_match_numpy(name):
    points = [a.ravel() for a in np.meshgrid(SPECIAL, SPECIAL)] if name == "power" else [SPECIAL]
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(*points)
    got = compiled(name, *points)
    np.testing.assert_allclose(got, expected, rtol=5e-16, atol=5e-324)
    known = ~np.isnan(expected)
    np.testing.assert_array_equal(np.signbit(got[known]), np.signbit(expected[known]))
