"""What a result records of how it was made."""

import json
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from kernels.jit import target
from sweep.study.study import Study
from sweep.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "h5py", "SALib")


def provenance(study: Study) -> dict[str, Any]:
    versions = {"episweep": __version__, "python": platform.python_version()}
    return {
        "method": study.keys.method,
        "description": _storable(study.keys.description),
        "model_name": _storable(study.model.name),
        "time_unit": _storable(study.model.time_unit),
        "study": study.source.text,
        "model": study.model.text,
        "seed": study.seed,
        "fingerprint": study.source.fingerprint,
        "versions": json.dumps(versions | {name: version(name) for name in _LIBRARIES}),
        "cpu": f"{platform.machine()} {target.cpu()[0]}",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def _storable(text: str) -> str:
    # An HDF5 string ends at the first NUL.
    return text.replace("\0", "\ufffd")
