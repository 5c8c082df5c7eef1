"""Source text to machine code, through a cache on disk.

A unit is a module of source that defines the kernel `entry` and its `ARGUMENTS`. Its object
code is stored under a hash of the source, all of `kernels/`, the compiler and the CPU, with
a checksum. Numba's own cache does not notice edits in other files, trusts what it reads,
and needs Numba started; this one loads a unit in a millisecond with llvmlite alone.
"""

import contextlib
import ctypes
import hashlib
import os
import sys
import threading
import uuid
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite.binding as llvm

from kernels.jit import target

_SYMBOL = "episweep_entry"
_CHECKSUM_SIZE = hashlib.sha256().digest_size
_lock = threading.RLock()
_loaded: dict[str, "Unit"] = {}

if hasattr(os, "register_at_fork"):
    # A child must not inherit a compiler that another thread was in the middle of.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


class Unit:
    """Loaded machine code. Call it with integers and addresses; it releases the GIL."""

    def __init__(self, code: bytes) -> None:
        empty = llvm.parse_assembly("")
        self._engine = llvm.create_mcjit_compiler(empty, target.machine(), use_lmm=True)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._code = code  # LLVM does not copy it.
        self.address: int = self._engine.get_function_address(_SYMBOL)
        self._function = ctypes.CFUNCTYPE(ctypes.c_int32)(self.address)

    def __call__(self, *arguments: int) -> None:
        # Numba's calling convention starts with places for a result and an exception.
        unused = ctypes.byref(ctypes.c_void_p())
        self._function(unused, unused, *map(ctypes.c_void_p, arguments))


def cache_directory() -> Path:
    if chosen := os.environ.get("SWEEP_CACHE_DIR"):
        return Path(os.path.expanduser(chosen))
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "episweep"


def load(source: str) -> Unit:
    """The unit that `source` defines, compiled only if no sound copy is cached."""
    with _lock:
        if source not in _loaded:
            path = _source_path(source)
            code = _read_checked(path.with_suffix(".bin"))
            if code is None:
                _store(path, source.encode())
                code = target.machine().emit_object(_compile(source, path))
                _store(path.with_suffix(".bin"), hashlib.sha256(code).digest() + code)
            _loaded[source] = Unit(code)
        return _loaded[source]


def load_kernel(module: str, width: int = 1) -> Unit:
    """The unit of a module in `kernels/` that defines `entry` and `arguments(width)`."""
    return load(
        f"from kernels.{module} import arguments, entry\n\nARGUMENTS = arguments({width})\n"
    )


def assembly(source: str) -> str:
    """The assembly text of a unit."""
    with _lock:
        return target.machine().emit_assembly(_compile(source, _source_path(source)))


@cache
def _toolchain() -> bytes:
    facts = (version("numba"), version("llvmlite"), llvm.get_process_triple(), *target.cpu())
    digest = hashlib.sha256(repr(facts).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def _source_path(source: str) -> Path:
    key = hashlib.sha256(_toolchain() + source.encode()).hexdigest()[:32]
    return cache_directory() / f"unit_{key}.py"


def _read_checked(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, code = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _store(path: Path, content: bytes) -> None:
    """Write by rename, so that racing jobs need no lock. A cache may be read-only or full."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.write_bytes(content)
        temporary.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _compile(source: str, path: Path) -> Any:
    # The text in memory is what runs. The file is there to be read by people.
    module = sys.modules[path.stem] = ModuleType(path.stem)
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
        module.entry.compile(module.ARGUMENTS)
    finally:
        del sys.modules[path.stem]
    compiled = module.entry.overloads[module.ARGUMENTS]
    code = llvm.parse_assembly(module.entry.inspect_llvm(module.ARGUMENTS))
    code.get_function(compiled.fndesc.llvm_func_name).name = _SYMBOL
    return code
