"""Finding the study to run, which may be the one inside an earlier result."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.methods import method_class
from sweep.results import storage
from sweep.study.source import Source, read_source
from sweep.tables.text import parse_toml


def source_of(study: str | os.PathLike[str] | Mapping[str, Any]) -> Source:
    if not (isinstance(study, str | os.PathLike) and storage.is_result_file(Path(study))):
        return read_source(study)
    with storage.reading(Path(study)) as result:
        keys = parse_toml(result.attrs["study"])
        table = method_class(keys["method"]).table_in(result)
        return Source(keys, str(study), model_text=result.attrs["model"], table=table)
