"""A checksum after the end of a result's HDF5 data, where other readers pass it over.

HDF5 cuts it off when a program edits the file, so an edit is not taken for damage.
"""

import os
import zlib
from pathlib import Path
from typing import BinaryIO

from sweep.errors import InputError

_HDF5_SIGNATURE, _MARK = b"\x89HDF\r\n\x1a\n", b"episweep crc"
_SEAL_BYTES = len(_MARK) + 4
# A larger file is sampled, so that showing its tables does not wait for terabytes.
_BLOCK_BYTES, _MOST_BLOCKS = 2**20, 1024

REMEDY = "Copy it again from where it was made, or run its study again."


def seal_for(path: Path) -> bytes:
    """What to append to a file that HDF5 has closed."""
    with path.open("rb") as file:
        return _seal(file, os.fstat(file.fileno()).st_size)


def verify(path: Path) -> bool:
    """Refuse a file whose bytes show damage. Returns whether a seal vouches for them."""
    with path.open("rb") as file:
        size, head = os.fstat(file.fileno()).st_size, file.read(64)
        if not any(head):
            raise InputError(f"this file {'begins with zeros' if head else 'is empty'}. {REMEDY}")
        end = _declared_end(head)
        if end is not None and size < end:
            raise InputError(f"this file is cut short, at {size:,} of {end:,} bytes. {REMEDY}")
        file.seek(max(size - _SEAL_BYTES, 0))
        tail = file.read()
        if not tail.startswith(_MARK):
            if end is not None and 0 < size - end <= _SEAL_BYTES:
                raise InputError(f"the end of this file is damaged or cut off. {REMEDY}")
            return False
        if tail != _seal(file, size - _SEAL_BYTES):
            raise InputError(f"this file is damaged: it does not match its checksum. {REMEDY}")
        return True


def _declared_end(head: bytes) -> int | None:
    """The end-of-file address in the superblock, whose place depends on its version."""
    if not head.startswith(_HDF5_SIGNATURE):
        return None
    if len(head) < 64:
        return 64
    offset, width = {0: (40, head[13]), 1: (44, head[13])}.get(head[8], (28, head[9]))
    return int.from_bytes(head[offset : offset + 8], "little") if width == 8 else None


def _seal(file: BinaryIO, size: int) -> bytes:
    blocks, checksum = -(-size // _BLOCK_BYTES), 0
    taken = min(blocks, _MOST_BLOCKS)
    for i in range(taken):
        start = file.seek(i * (blocks - 1) // max(taken - 1, 1) * _BLOCK_BYTES)
        checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, size - start)), checksum)
    return _MARK + checksum.to_bytes(4, "little")
