"""Compiled code on disk.

An entry is stored under a hash of what it was made from, all of `kernels/`, the compiler, its
settings and the CPU, with a checksum. Numba's own cache does not notice edits in other files,
trusts what it reads, and needs Numba started.
"""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding as llvm

from kernels.jit import target
from kernels.jit.cache_folder import cache_folder
from kernels.jit.settings import code_settings

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def cached(recipe: str, make: Callable[[], bytes], listing: Callable[[], str]) -> bytes:
    """What `make` gives, unless a sound copy is stored. The listing is for people to read."""
    folder = cache_folder()
    if folder is None:
        return make()
    key = hashlib.sha256(_toolchain() + f"{code_settings()}{recipe}".encode()).hexdigest()[:32]
    path = folder.path / f"unit_{key}.bin"
    content = _checked(folder.read(path.name) or b"")
    if content is None:
        _store(path.with_suffix(".txt"), listing().encode())
        content = make()
        _store(path, hashlib.sha256(content).digest() + content)
    return content


@cache
def _toolchain() -> bytes:
    facts = (version("numba"), version("llvmlite"), llvm.get_process_triple(), *target.cpu())
    digest = hashlib.sha256(repr(facts).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def _checked(stored: bytes) -> bytes | None:
    checksum, code = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _store(path: Path, content: bytes) -> None:
    """Write by rename, so that racing jobs need no lock. A cache may be read-only or full."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Whatever the umask, no one else may change an entry in place.
        with open(temporary, "xb", opener=partial(os.open, mode=0o644)) as file:
            file.write(content)
        temporary.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            temporary.unlink()
