"""The CPU that kernels are compiled for, and the number of lanes that suits it."""

import os
from functools import cache
from typing import Any

import llvmlite.binding as llvm


@cache
def cpu() -> tuple[str, str]:
    """LLVM's name of the CPU, and its features. Numba's overrides apply."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name else llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features


def machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = cpu()
    triple = llvm.get_process_triple()
    # Constants are then addressed relative to the code, with no register spent on them.
    near = {"reloc": "pic", "codemodel": "small"} if triple.startswith("x86_64") else {}
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=3, jit=True, **near
    )


def register_lanes() -> int:
    return 8 if "+avx512f" in cpu()[1] else 4


def lanes_for(rows: int) -> int:
    """How many runs to integrate at once, if each has `rows` numbers in use in a step.

    Two registers a value hide the latency of a small model. A large one has independent
    work of its own, and gains more from staying in the cache.
    """
    return register_lanes() * (2 if rows <= 400 else 1)
