"""Dense linear systems, one in each lane. Matrices are n*n rows, row by row."""

from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import Mask, Rows, lane_set, spread, where


@inlined
def _swap(values: Rows, first: int, second: int, lanes: Mask) -> None:
    upper, lower = values[first], values[second]
    values[first], values[second] = where(lanes, lower, upper), where(lanes, upper, lower)


@kernel
def factorise(matrix: Rows, pivots: Rows, n: int) -> None:
    """LU with partial pivoting, in place. The diagonal is left inverted."""
    for k in range(n):
        largest, pivot = abs(matrix[k * n + k]), spread(k, matrix)
        for i in range(k + 1, n):
            size = abs(matrix[i * n + k])
            pivot, largest = where(size > largest, i, pivot), where(size > largest, size, largest)
        pivots[k] = pivot
        for i in range(k + 1, n):
            if lane_set(pivot == i):
                for j in range(n):
                    _swap(matrix, k * n + j, i * n + j, pivot == i)
        matrix[k * n + k] = inverse = 1.0 / matrix[k * n + k]
        for i in range(k + 1, n):
            matrix[i * n + k] = factor = matrix[i * n + k] * inverse
            # Large models are sparse.
            if lane_set(factor != 0.0):
                for j in range(k + 1, n):
                    matrix[i * n + j] -= factor * matrix[k * n + j]


@kernel
def solve(matrix: Rows, pivots: Rows, n: int, x: Rows) -> None:
    """Overwrite the right-hand side `x` with the solution, given `factorise`'s result."""
    for k in range(n):
        if lane_set(pivots[k] != k):
            for i in range(k + 1, n):
                _swap(x, k, i, pivots[k] == i)
    for i in range(1, n):
        total = x[i]
        for j in range(i):
            total -= matrix[i * n + j] * x[j]
        x[i] = total
    for i in range(n - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, n):
            total -= matrix[i * n + j] * x[j]
        x[i] = total * matrix[i * n + i]
