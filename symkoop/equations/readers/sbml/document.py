"""A file as a libSBML document, with what libSBML could not read made an error."""

import re
from typing import Any

import libsbml

from symkoop.equations.model.syntax import Place
from symkoop.equations.readers.sbml.xml import checked_text
from symkoop.errors import InputError

# Faults that bear on no number: in notes, annotations, units, metadata and the order of lists.
_HARMLESS_CODES = (
    *range(10307, 10312),
    *range(10401, 10405),
    *range(10801, 10806),
    libsbml.IncorrectOrderInModel,
    libsbml.EmptyListElement,
    libsbml.EmptyListInReaction,
    libsbml.EmptyListInKineticLaw,
)
# These packages only draw or annotate a model. libSBML reports some of their faults as the core's.
_OF_DISPLAY = re.compile(r"[Pp]ackage '?(layout|render|groups)")


def read_document(data: bytes, file: str) -> Any:
    """The SBMLDocument. It owns all its parts, so it must be kept while they are in use."""
    document = libsbml.readSBMLFromString(checked_text(data, file))
    raise_first_error(document, file)
    if document.getModel() is None:
        raise InputError("this SBML file has no <model> in it.", file)
    return document


def raise_first_error(document: Any, file: str) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        is_display = _OF_DISPLAY.search(f"package {error.getPackage()} {error.getMessage()}")
        harmless = is_display or error.getErrorId() in _HARMLESS_CODES
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not harmless:
            # The message quotes the specification's rule, and then says how the file breaks it.
            detail = error.getMessage().strip().splitlines()[-1].strip()
            summary = error.getShortMessage().rstrip(".")
            message = f"this is not valid SBML: {summary}. {detail[:400]}"
            raise InputError(message, file, error.getLine() or None)


def place_of(element: Any, file: str, context: str = "") -> Place:
    """Where an element of the document was written."""
    return Place(file, element.getLine() or None, context=context)
