"""Reading users' tables."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sweep import limits
from sweep.errors import InputError
from sweep.study.source import Columns
from sweep.text import decode, read_bytes


def read_columns(path: Path, names: Sequence[str]) -> Columns:
    import pandas as pd

    try:
        text = decode(read_bytes(path, limits.TABLE_FILE_BYTES))
        frame = pd.read_csv(io.StringIO(text), dtype=float, float_precision="round_trip")
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"this is not a table of numbers under a header ({error}).") from None
    return {str(name).strip(): np.ascontiguousarray(frame[name]) for name in frame}
