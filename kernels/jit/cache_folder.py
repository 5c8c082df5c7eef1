"""Where the cache is, and whose code may be taken from it.

Whoever can write an entry can run code as its reader, and a checksum does not stop that.
"""

import os
import stat
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path


@dataclass(frozen=True)
class CacheFolder:
    """A folder that the user has `named` is trusted, with all who can write to it."""

    path: Path
    named: bool

    def read(self, name: str) -> bytes | None:
        try:
            with (self.path / name).open("rb") as file:
                # The folder may once have been open to others, or swapped since it was checked.
                trusted = self.named or not _exposure(os.fstat(file.fileno()))
                return file.read() if trusted else None
        except OSError:
            return None


def cache_folder() -> CacheFolder | None:
    """None if the default folder cannot be made, or is not the user's alone."""
    if named := os.environ.get("SWEEP_CACHE_DIR"):
        return CacheFolder(Path(os.path.expanduser(named)), named=True)
    path = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "episweep"
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        exposure = _exposure(path.stat())
    except OSError:
        return None
    if exposure:
        _warn_once(path, exposure)
        return None
    return CacheFolder(path, named=False)


def _exposure(status: os.stat_result) -> str | None:
    if not hasattr(os, "geteuid"):
        # Windows gives neither owner nor permissions here.
        return None
    if status.st_uid != os.geteuid():
        return "another user owns it"
    return "other users can write to it" if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) else None


@cache
def _warn_once(path: Path, exposure: str) -> None:
    warnings.warn(
        f"{path}: this cache is not used, as {exposure}, so every start compiles afresh. "
        "Delete it, or set SWEEP_CACHE_DIR to a folder whose writers you trust.",
        stacklevel=1,
    )
