"""An SBML file becomes a model."""

from typing import IO

from symkoop.equations.model.syntax import Model
from symkoop.equations.readers.sbml.containers import Container
from symkoop.errors import InputError


def read_sbml(stream: IO[bytes], name: str, file: str) -> Model:
    """The model in a file of any level and version, with its submodels flattened."""
    container = Container(file, stream)
    try:
        import libsbml  # noqa: F401
    except ImportError:
        raise InputError(
            "reading SBML needs libSBML. Install it with: pip install python-libsbml", file
        ) from None
    from symkoop.equations.readers.sbml.comp import flatten
    from symkoop.equations.readers.sbml.components import Components
    from symkoop.equations.readers.sbml.document import read_document
    from symkoop.equations.readers.sbml.meaning import model_of
    from symkoop.equations.readers.sbml.scope import refuse_what_is_no_ode

    document = read_document(container.model(), file)
    flatten(document, container)
    refuse_what_is_no_ode(document.getModel(), file)
    return model_of(Components(document.getModel(), file), name)
