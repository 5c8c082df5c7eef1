"""The JIT options of every kernel. Numba makes LLVM IR of it, and `linking` does the rest."""

from collections.abc import Callable
from typing import Any

from kernels.jit.front_end import Dispatcher, Pipeline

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
    "nopython": True,
}


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    return Dispatcher(function, {}, _OPTIONS | options, Pipeline)


def inlined(function: Callable[..., Any]) -> Any:
    return kernel(function, forceinline=True)
