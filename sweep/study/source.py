"""A study as it was given, and as it is stored to be run again anywhere."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from sweep.errors import located
from sweep.importers import catalogue
from sweep.model.model import Model
from sweep.study.baseline import fitted_values
from sweep.tables.arrays import Columns
from sweep.tables.keys import plain
from sweep.tables.text import parse_toml, read_text

# In format 1, the solver "auto" is rk45.
CHECKPOINT_FORMAT = 2

# Keys that change nothing in any chunk. The seed is compared on its own.
_INCIDENTAL = ("description", "on_failure", "seed", "model", "table", "data")


@dataclass(frozen=True)
class Source:
    """`keys` is the study file. `model_text` and `table` stand in for the files that it names.

    `format` is that of the checkpoints in which its work was begun, and must be finished.
    """

    keys: dict[str, Any]
    origin: str = ""
    folder: Path = Path()
    model_text: str | None = None
    table: Columns | None = field(default=None, repr=False)
    format: int = CHECKPOINT_FORMAT

    def with_keys(self, **changes: Any) -> "Source":
        given = {key: value for key, value in changes.items() if value is not None}
        return replace(self, keys=self.keys | given)

    @property
    def text(self) -> str:
        """As a study file. The order of the factors decides the design, so it is kept."""
        factors = self.keys.get("factors")
        if not isinstance(factors, dict):
            return tomli_w.dumps(self.keys)
        rest = tomli_w.dumps({key: value for key, value in self.keys.items() if key != "factors"})
        return f"{rest}\n[factors]\n" + "".join(f"{_inline(*item)}\n" for item in factors.items())

    @property
    def fingerprint(self) -> str:
        """Equal for two resolved studies whose chunks are, given the same seed."""
        keys = {key: value for key, value in sorted(self.keys.items()) if key not in _INCIDENTAL}
        digest = hashlib.sha256(json.dumps([keys, self.model_text]).encode())
        for name, values in (self.table or {}).items():
            digest.update(name.encode())
            digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()


def _inline(key: str, value: Any) -> str:
    def written(value: Any) -> str:
        if isinstance(value, dict):
            return f"{{ {', '.join(_inline(*item) for item in value.items())} }}"
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()

    return tomli_w.dumps({key: 0}).removesuffix("0\n") + written(value)


def read_source(study: str | os.PathLike[str] | Mapping[str, Any]) -> Source:
    if not isinstance(study, Mapping):
        path = catalogue.locate("study", study)
        with located(str(study)):
            return Source(parse_toml(read_text(path)), str(study), path.parent)
    keys, model_text = dict(study), None
    if isinstance(model := keys.get("model"), Model):
        keys["model"], model_text = model.name, model.text
    if hasattr(keys.get("baseline"), "data_vars"):
        keys["baseline"] = fitted_values(keys["baseline"].attrs)
    keys = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in keys.items()}
    return Source(plain(keys), model_text=model_text)
