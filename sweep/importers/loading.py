"""A model from wherever a user names one."""

import os
from pathlib import Path

from sweep.errors import located
from sweep.importers import catalogue
from sweep.importers.sbml.document import is_xml, model_text
from sweep.model.model import Model
from sweep.model.model_file import parse_model
from sweep.tables.text import read_text


def load_model(model: Model | str | os.PathLike[str], folder: Path = Path()) -> Model:
    """The bundled model of that name, or the model in a file."""
    if isinstance(model, Model):
        return model
    path = catalogue.locate("model", model, folder)
    with located(str(path)):
        text = read_text(path)
        return parse_model(model_text(text, path.stem) if is_xml(text) else text, path.stem)
