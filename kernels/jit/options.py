"""The JIT options of every kernel."""

from collections.abc import Callable
from typing import Any

from numba import njit

# No runtime, no exceptions and no wrappers: the machine code then refers to nothing in
# Numba or Python, so that it can be cached and loaded without either. Lane arithmetic
# allows contraction into FMAs and nothing else, as nnan and ninf would remove the
# failure checks.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "nogil": True,
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

Decorator = Callable[[Callable[..., Any]], Any]

kernel: Decorator = njit(**_OPTIONS)
inlined: Decorator = njit(forceinline=True, **_OPTIONS)
