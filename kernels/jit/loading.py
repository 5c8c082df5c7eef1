"""Compiled code, put into this process."""

import ctypes
import os
from collections.abc import Collection
from typing import Any

import llvmlite.binding as llvm

from kernels.jit import target

ENTRY = "entry"

# How ELF and 64-bit Mach-O files begin.
_LOADABLE = (b"\x7fELF", b"\xcf\xfa\xed\xfe")


class Unit:
    """Loaded machine code. Call its entry with integers and addresses; it releases the GIL."""

    def __init__(self, engine: Any, exports: Collection[str], code: bytes) -> None:
        engine.finalize_object()
        self._engine, self._code = engine, code  # LLVM does not copy the code.
        self.addresses: dict[str, int] = {
            name: engine.get_function_address(exported(name)) for name in exports
        }
        if not all(self.addresses.values()):
            raise RuntimeError(f"LLVM did not load all of {', '.join(exports)}.")

    def __call__(self, *arguments: int) -> None:
        ctypes.CFUNCTYPE(None)(self.addresses[ENTRY])(*map(ctypes.c_void_p, arguments))


def exported(name: str) -> str:
    return f"episweep_{name}"


def takes_objects() -> bool:
    """LLVM aborts on an object that it cannot relocate, so Windows is not put to the test."""
    return os.name != "nt"


def from_object(code: bytes, exports: Collection[str]) -> Unit | None:
    """None if the JIT cannot load it."""
    # On another format LLVM would abort, and not raise.
    if not code.startswith(_LOADABLE):
        return None
    engine = _engine(llvm.parse_assembly("", llvm.create_context()))
    try:
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        return Unit(engine, exports, code)
    except (RuntimeError, OSError):
        return None


def from_bitcode(code: bytes, exports: Collection[str]) -> Unit:
    """The engine makes the machine code itself, anew in each process."""
    return Unit(_engine(llvm.parse_bitcode(code, llvm.create_context())), exports, code)


def _engine(module: Any) -> Any:
    # Where a policy forbids executable memory, this raises and the engine would abort.
    llvm.check_jit_execution()
    machine = target.machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    return llvm.create_mcjit_compiler(module, machine, use_lmm=True)
