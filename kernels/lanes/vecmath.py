"""Elementary functions on lanes.

exp, log, power, sin and cos are plain arithmetic and within 2 ulp, since one call to libm
would take a whole step off the vector units. The polynomials are Chebyshev fits to the
remainder of each series on its reduced range.
"""

from math import inf, nan

from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import (
    Bits,
    Lanes,
    floor,
    fma,
    from_bits,
    larger,
    llvm_function,
    rarely,
    rounded_product,
    smaller,
    spread,
    to_bits,
    where,
)

_LN2, _LN2_TAIL = 0.6931471805599453, 2.3190468138462996e-17
_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)
_TWO_THIRDS, _TWO_THIRDS_TAIL = 0.6666666666666666, 3.700743415417188e-17
# Adding this rounds to an integer, which then stands in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_ONE_BITS, _ROOT_HALF_BITS = 0x3FF0000000000000, 0x3FE6A09E667F3BCD
_SMALLEST_NORMAL = 2.0**-1022
_LARGEST_REDUCIBLE = 2.0**30
_ORDINARY_EXPONENT = 700.0

# fmt: off
_EXP = (
    0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326084, 0.0013888888888883711,
    0.0001984126987500228, 2.480158732567746e-05, 2.755725517000089e-06, 2.755727347871858e-07,
    2.5105312729622103e-08, 2.09147553258932e-09,
)
_LOG = (
    0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379496,
    0.1818289243253687, 0.15331611722055008, 0.14617807153417325,
)
_LONG_LOG = (
    0.4, 0.2857142857142937, 0.22222222221652765, 0.18181818336099848, 0.1538459488700718,
    0.1333480879881234, 0.11706126464563398, 0.11724327060846747,
)
_SIN = (
    -0.16666666666666666, 0.008333333333333316, -0.00019841269841254974, 2.7557319219162993e-06,
    -2.5052107616965613e-08, 1.6058977310482129e-10, -7.643970233520291e-13, 2.7314439779805667e-15,
)
# fmt: on

_libm_sin, _libm_cos = llvm_function("sin"), llvm_function("cos")


@inlined
def _polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    total = spread(coefficients[-1], x)
    for power in range(len(coefficients) - 2, -1, -1):
        total = fma(total, x, coefficients[power])
    return total


@inlined
def _reduce_exp(x: Lanes, tail: Lanes) -> tuple[Lanes, Lanes]:
    """k and exp(r) - 1, where x + tail = k ln 2 + r."""
    k = fma(x, 1 / _LN2, _ROUNDER) - _ROUNDER
    r = fma(k, -_LN2, x) + fma(k, -_LN2_TAIL, tail)
    c, square = _EXP, r * r
    # Even and odd terms apart, to halve the chain of dependent operations.
    even = _polynomial(square, (c[0], c[2], c[4], c[6], c[8], c[10]))
    odd = _polynomial(square, (c[1], c[3], c[5], c[7], c[9]))
    return k, fma(square, fma(odd, r, even), r)


@inlined
def _two_to(k: Lanes) -> Lanes:
    return from_bits(to_bits(k + (_ROUNDER + 1023)) << 52)


@inlined
def _exp_of_sum(x: Lanes, tail: Lanes) -> Lanes:
    k, small = _reduce_exp(smaller(710.0, larger(-746.0, x)), tail)
    # Two factors, so that overflow and subnormal results come out by themselves.
    half = fma(k, 0.5, _ROUNDER) - _ROUNDER
    scale = _two_to(half)
    return rounded_product(fma(small, scale, scale), _two_to(k - half))


@kernel
def _mend_extreme(x: Lanes, result: Lanes) -> Lanes:
    return where(abs(x) > _ORDINARY_EXPONENT, _exp_of_sum(x, spread(-0.0, x)), result)


@inlined
def exp(x: Lanes) -> Lanes:
    k, small = _reduce_exp(x, spread(-0.0, x))
    scale = _two_to(k)
    result = fma(small, scale, scale)
    return _mend_extreme(x, result) if rarely(abs(x) > _ORDINARY_EXPONENT) else result


@inlined
def tanh(x: Lanes) -> Lanes:
    k, small = _reduce_exp(smaller(40.0, 2.0 * abs(x)), spread(-0.0, x))
    scale = _two_to(k)
    expm1 = fma(small, scale, scale - 1.0)
    return from_bits(to_bits(expm1 / (expm1 + 2.0)) | (to_bits(x) >> 63 << 63))


@inlined
def _reduce_log(x: Lanes) -> tuple[Lanes, Lanes]:
    """k and f, where x = 2^k (1 + f) and 1 + f is within a factor sqrt(2) of 1."""
    subnormal = x < _SMALLEST_NORMAL
    bits = to_bits(where(subnormal, x * 2.0**54, x)) + (_ONE_BITS - _ROOT_HALF_BITS)
    biased = from_bits((bits >> 52) + _ROUNDER_BITS)
    k = biased - where(subnormal, _ROUNDER + 1023 + 54, _ROUNDER + 1023)
    return k, from_bits((bits & (2**52 - 1)) + _ROOT_HALF_BITS) - 1.0


@inlined
def _with_log_limits(x: Lanes, logarithm: Lanes) -> Lanes:
    return where(x > 0.0, where(x < inf, logarithm, inf), where(x == 0.0, -inf, nan))


@inlined
def log(x: Lanes) -> Lanes:
    k, f = _reduce_log(x)
    s = f / (2.0 + f)
    square, half_f2 = s * s, rounded_product(0.5 * f, f)
    rest = fma(s, fma(square, _polynomial(square, _LOG), half_f2), k * _LN2_TAIL)
    return _with_log_limits(x, fma(k, _LN2, f - (half_f2 - rest)))


@inlined
def _exact_product(x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    product = rounded_product(x, y)
    return product, fma(x, y, -product)


@inlined
def _exact_sum(large: Lanes, small: Lanes) -> tuple[Lanes, Lanes]:
    total = large + small
    return total, (large - total) + small


@inlined
def _long_log(x: Lanes) -> tuple[Lanes, Lanes]:
    """log x to about 64 bits, as a head and a tail: k ln 2 + 2 atanh(s), s = f/(2 + f)."""
    k, f = _reduce_log(x)
    divisor, divisor_tail = _exact_sum(spread(2.0, x), f)
    inverse = 1.0 / divisor
    s = rounded_product(f, inverse)
    s_tail = fma(-s, divisor_tail, fma(-s, divisor, f)) * inverse
    square, square_tail = _exact_product(s, s)
    square_tail = fma(s + s, s_tail, square_tail)
    cube, cube_tail = _exact_product(square, s)
    cube_tail += square_tail * s + square * s_tail
    rest = _polynomial(square, _LONG_LOG)
    series = fma(square, rest, _TWO_THIRDS)
    series_tail = fma(square, rest, _TWO_THIRDS - series) + fma(square_tail, rest, _TWO_THIRDS_TAIL)
    term, term_tail = _exact_product(cube, series)
    term_tail += cube * series_tail + cube_tail * series
    whole, whole_tail = _exact_product(k, spread(_LN2, x))
    head, first_tail = _exact_sum(whole, s + s)
    head, second_tail = _exact_sum(head, term)
    tail = fma(k, _LN2_TAIL, whole_tail) + first_tail + second_tail + fma(2.0, s_tail, term_tail)
    return _with_log_limits(x, head), tail


@inlined
def power(x: Lanes, y: Lanes) -> Lanes:
    """x to the y, with the special cases of C's pow."""
    size = abs(x)
    head, tail = _long_log(size)
    exponent, rounding = _exact_product(y, head)
    result = _exp_of_sum(exponent, where(abs(exponent) < 746.0, fma(y, tail, rounding), 0.0))
    result = where((y == 0.0) | (size == 1.0) & ((x > 0.0) | (y == y)), 1.0, result)
    whole = floor(y) == y
    odd = whole & (floor(0.5 * y) != 0.5 * y)
    result = where(odd & (to_bits(x) >> 63 != 0), -result, result)
    return where((x < 0.0) & (x > -inf) & ~whole, nan, result)


@inlined
def _sin_past(x: Lanes, quarter_turns: Lanes, sign: Bits) -> Lanes:
    """sin(x - quarter_turns*pi/2), negated where the lowest bit of `sign` is set."""
    r = x
    for part in _HALF_PI:
        r = fma(quarter_turns, -part, r)
    r = from_bits(to_bits(r) ^ (sign << 63))
    square = r * r
    return smaller(1.0, larger(-1.0, fma(square * r, _polynomial(square, _SIN), r)))


@kernel
def _mend_huge(x: Lanes, result: Lanes, cosine: bool) -> Lanes:
    return where(abs(x) > _LARGEST_REDUCIBLE, _libm_cos(x) if cosine else _libm_sin(x), result)


@inlined
def sin(x: Lanes) -> Lanes:
    shifted = fma(x, 0.5 / _HALF_PI[0], _ROUNDER)
    result = where(x == 0.0, x, _sin_past(x, 2.0 * (shifted - _ROUNDER), to_bits(shifted)))
    return _mend_huge(x, result, False) if rarely(abs(x) > _LARGEST_REDUCIBLE) else result


@inlined
def cos(x: Lanes) -> Lanes:
    shifted = fma(x, 0.5 / _HALF_PI[0], 0.5) + _ROUNDER
    result = _sin_past(x, fma(shifted - _ROUNDER, 2.0, -1.0), to_bits(shifted))
    # The polynomial is within rounding of 1 here, but a model's cos(0) should be exact.
    result = where(abs(x) < 1e-8, 1.0, result)
    return _mend_huge(x, result, True) if rarely(abs(x) > _LARGEST_REDUCIBLE) else result
