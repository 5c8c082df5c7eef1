"""Checking an SBML document, and handing it to the translation."""

import io
import re
from typing import Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from sweep import limits
from sweep.errors import InputError

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
# These only draw or label a model.
_HARMLESS_PACKAGES = ("layout", "render", "groups")


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def model_text(xml: str, default_name: str) -> str:
    # The text is decoded already, whatever its declaration says.
    xml = re.sub(r"^\s*<\?xml[^>]*\?>", "", xml).strip()
    _screen(xml)
    try:
        from sweep.importers.sbml.translation import Translation
    except ImportError:
        raise InputError(
            'reading SBML needs python-libsbml. In the episweep folder, run: pip install ".[sbml]"'
        ) from None
    document = _document(xml)
    try:
        return Translation(document.getModel()).text(default_name)
    except RecursionError:
        raise InputError("a formula is nested too deeply, or a function calls itself.") from None


def _screen(xml: str) -> None:
    """Refuse entities and deep nesting before libsbml's own parser sees them."""
    depth = 0
    try:
        for event, item in iterparse(
            io.StringIO(xml), ("start", "end", "start-ns"), forbid_dtd=True
        ):
            package = _PACKAGE.fullmatch(item[1]) if event == "start-ns" else None
            if package and package[1] not in _HARMLESS_PACKAGES:
                raise InputError(
                    f'the SBML package "{package[1]}" is not supported. Export the model as core '
                    "SBML, flattened if it has submodels."
                )
            depth += {"start": 1, "end": -1}.get(event, 0)
            if depth > limits.XML_DEPTH:
                raise InputError(
                    f"elements are nested more than {limits.XML_DEPTH} deep. Flatten them."
                )
    except DefusedXmlException:
        raise InputError(
            "this has a DOCTYPE or entities, which SBML never needs. Remove them."
        ) from None
    except ParseError as error:
        raise InputError(
            f"this is not well-formed XML ({error}). Export the model again."
        ) from None


def _document(xml: str) -> Any:
    import libsbml

    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{xml}')
    for error in map(document.getError, range(document.getNumErrors())):
        # Faults in notes and annotations change no number.
        about_notes = re.search("notes|annotation|XHTML|RDF", error.getShortMessage(), re.I)
        if (error.isError() or error.isFatal()) and not about_notes:
            reason = " ".join(error.getMessage().split())[:400]
            raise InputError(f"line {error.getLine()}: this is not valid SBML. {reason}")
    if document.getModel() is None or document.getLevel() < 2:
        raise InputError("this holds no SBML model of level 2 or 3. Export it as one.")
    return document
