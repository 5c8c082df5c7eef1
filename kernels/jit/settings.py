"""Numba's settings as the user gives them, read without starting Numba."""

import contextlib
import os
from pathlib import Path

# Any other may change the code, as may one that a later Numba adds. The CPU has its own key.
_WITHOUT_EFFECT = tuple(
    f"NUMBA_{start}"
    for start in "CACHE_ COLOR_SCHEME CPU_ CUDA_ DISABLE_CUDA NUM_THREADS THREADING_LAYER".split()
)


def code_settings() -> list[tuple[str, str]]:
    """All that may change the IR that Numba makes."""
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and not name.startswith(_WITHOUT_EFFECT)
    )
    with contextlib.suppress(OSError):
        # Numba looks for this in the working directory.
        settings.append(("file", Path(".numba_config.yaml").read_text("latin-1")))
    return settings
