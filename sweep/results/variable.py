"""The declaration of a variable. Each method has its own, and docs/results.md lists them all."""

from dataclasses import dataclass
from typing import Any

import numpy as np

BY_FACTOR = "output, factor[, time]"


@dataclass(frozen=True)
class Variable:
    """`dimensions` is for readers: brackets mark one that is there only with `times`."""

    dimensions: str
    meaning: str
    dtype: Any = np.float64
    flags: dict[int, str] | None = None

    @property
    def attributes(self) -> dict[str, Any]:
        if self.flags is None:
            return {"long_name": self.meaning}
        return {
            "long_name": self.meaning,
            "flag_values": np.array(list(self.flags), self.dtype),
            "flag_meanings": " ".join(self.flags.values()),
        }
