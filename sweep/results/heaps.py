"""HDF5 loops for ever on a zeroed part of a global heap, where it keeps text. So look first."""

import os
import re
import struct
from pathlib import Path

# A collection begins with this and its size. Each object in it has a number, and a size.
_COLLECTION = re.compile(rb"GCOL\x01\0\0\0(.{8})", re.DOTALL)
_OBJECT = struct.Struct("<H6xQ")
# Labels are written before the large arrays, and attributes after them.
_SEARCHED_BYTES = 2**24


def heaps_are_sound(path: Path) -> bool:
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        for start in {0, max(size - _SEARCHED_BYTES, 0)}:
            file.seek(start)
            content = file.read(_SEARCHED_BYTES)
            for match in _COLLECTION.finditer(content):
                end = match.start() + int.from_bytes(match[1], "little")
                if end <= len(content) and not _is_sound(content, match.end(), end):
                    return False
    return True


def _is_sound(content: bytes, position: int, end: int) -> bool:
    while position + _OBJECT.size <= end:
        number, size = _OBJECT.unpack_from(content, position)
        # Number 0 is free space, whose size takes in its header.
        if number == 0 and size < _OBJECT.size:
            return False
        position += _OBJECT.size + -(-size // 8) * 8 if number else size
    return position <= end
