import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kernels.jit import linking
from kernels.jit.memory import address

SOURCE = """
from numba import int64
from kernels.lanes.types import RowsType
from kernels.lanes.linalg import factorise, solve
from kernels.jit.options import kernel

@kernel
def entry(matrix, pivots, x, n):
    factorise(matrix, pivots, n)
    solve(matrix, pivots, n, x)

ARGUMENTS = (*[RowsType(8)] * 3, int64)
"""


@given(st.integers(2, 9), st.integers(0, 2**32))
def test_each_lane_pivots_for_itself(n, seed):
    rng = np.random.default_rng(seed)
    matrices, sides = rng.normal(size=(8, n, n)) * (1 - np.eye(n)), rng.normal(size=(8, n))
    lanes, x, pivots = matrices.transpose(1, 2, 0).copy(), sides.T.copy(), np.empty((n, 8))
    linking.load(linking.Recipe((linking.Kernel(SOURCE),)))(
        address(lanes), address(pivots), address(x), n
    )
    np.testing.assert_allclose(x.T, np.linalg.solve(matrices, sides[..., None])[..., 0], rtol=1e-8)
