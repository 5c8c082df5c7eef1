"""Files of named entries, each a few arrays under a checksum. They are zip archives."""

import io
import json
import os
import socket
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]

_HEADER = "header.json"


class Damaged(Exception):
    """A bundle or an entry cannot be read back as it was written."""


def temporary_name() -> str:
    """Unique across a cluster, and telling whose it is."""
    return f".{socket.gethostname()}~{os.getpid()}~{uuid.uuid4().hex[:8]}.tmp"


def write_bundle(path: Path, header: Mapping[str, Any], entries: Mapping[Any, Arrays]) -> None:
    temporary = path.with_name(temporary_name())
    try:
        with zipfile.ZipFile(temporary, "w") as archive:
            archive.writestr(_HEADER, json.dumps(header))
            for name, arrays in entries.items():
                with archive.open(str(name), "w", force_zip64=True) as entry:
                    for array in (np.array(list(arrays), dtype=str), *arrays.values()):
                        np.lib.format.write_array(entry, np.asarray(array), allow_pickle=False)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def read_header(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The header, and the names of the entries."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name != _HEADER]
            return json.loads(archive.read(_HEADER)), names
    except Exception as error:  # A flipped bit can raise almost anything in zipfile.
        raise Damaged(str(path)) from error


def read_entry(path: Path, name: object) -> dict[str, NDArray[Any]]:
    try:
        with zipfile.ZipFile(path) as archive:
            content = io.BytesIO(archive.read(str(name)))
        keys = np.lib.format.read_array(content).tolist()
        return {key: np.lib.format.read_array(content) for key in keys}
    except Exception as error:
        raise Damaged(str(path)) from error
