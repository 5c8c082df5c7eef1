"""Horner's rule on a step's polynomials, whose terms stand `stride` rows apart."""

from kernels.jit.options import inlined
from kernels.lanes.operations import Lanes, Rows, spread


@inlined
def value_and_slope(terms: Rows, degree: int, stride: int, x: Lanes) -> tuple[Lanes, Lanes]:
    value, slope = terms[degree * stride], spread(0.0, x)
    for power in range(degree - 1, -1, -1):
        slope = slope * x + value
        value = value * x + terms[power * stride]
    return value, slope
