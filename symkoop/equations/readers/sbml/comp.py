"""Models made of submodels, by SBML's `comp` package, flattened into one."""

import os
import re
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import libsbml

from symkoop.equations.readers.sbml.containers import Container
from symkoop.equations.readers.sbml.document import place_of, raise_first_error, read_document
from symkoop.errors import InputError

# Submodels of submodels multiply, and libSBML cannot be interrupted while it flattens them.
MAX_SUBMODELS, MAX_PARTS, MAX_LEVELS, MAX_TAGS = 500, 10_000, 30, 500_000
# libSBML goes through all of a submodel's XML tags once for each of its ids, to rename it. This
# many visits take it a few seconds.
MAX_RENAMING = 10**8
_SCHEME = re.compile(r"[A-Za-z][\w+.-]+:|[/\\]{2}")


def flatten(document: Any, container: Container) -> None:
    """Replace the document's model with one that has no submodels, if it has any."""
    plugin, file = document.getModel().getPlugin("comp"), container.file
    if plugin is None or not plugin.getNumSubmodels():
        return
    with tempfile.TemporaryDirectory() as copies:
        files = _Files(container, document, Path(copies))
        files.visit(container.main, document.getModel().getId(), ())
        files.write_copies()
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        # Its own validation includes the units, which takes time quadratic in a formula's terms.
        options.addOption("performValidation", False)
        document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
        document.getErrorLog().clearLog()
        document.checkConsistency()
        _raise_first_cause(document, file)
        if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
            _raise_first_cause(document, file)
            raise InputError("libSBML cannot flatten the submodels of this 'comp' model.", file)


def _raise_first_cause(document: Any, file: str) -> None:
    document.getErrorLog().removeAll(libsbml.CompLineNumbersUnreliable)
    document.getErrorLog().removeAll(libsbml.CompModelFlatteningFailed)
    raise_first_error(document, file)


class _Files:
    """The files that a model draws on. libSBML is pointed only at checked copies."""

    def __init__(self, container: Container, document: Any, copies: Path) -> None:
        self.container, self.file, self.copies = container, container.file, copies
        self.documents = {container.main: document}
        self.submodels = self.parts = self.tags = self.renaming = 0

    def visit(self, path: str, model_id: str, outer: tuple[tuple[str, str], ...]) -> None:
        """Read and count all that one instance of a model is made of."""
        if (path, model_id) in outer or len(outer) > MAX_LEVELS:
            raise InputError(
                f"the model '{model_id}' contains itself, or its submodels are nested past the "
                f"limit of {MAX_LEVELS}.",
                self.file,
            )
        outer = (*outer, (path, model_id))
        document = self.documents[path]
        plugin, model = document.getPlugin("comp"), document.getModel()
        if plugin is not None and model_id not in ("", model.getId()):
            if (external := plugin.getExternalModelDefinition(model_id)) is not None:
                return self.visit(self._source(external, path), external.getModelRef(), outer)
            model = plugin.getModelDefinition(model_id)
        if model is None:
            raise InputError(f"a submodel refers to '{model_id}', which is not defined.", path)
        for reaction in model.getListOfReactions():
            if reaction.isSetKineticLaw() and not reaction.getKineticLaw().isSetMath():
                reaction.unsetKineticLaw()  # libSBML crashes in scaling an empty one
        parts_before, tags_before = self.parts, self.tags
        self.submodels += 1
        self.tags += model.toSBML().count("<")
        self.parts += model.getNumSpecies() + model.getNumReactions() + model.getNumParameters()
        if self.submodels > MAX_SUBMODELS or self.parts > MAX_PARTS or self.tags > MAX_TAGS:
            raise InputError(
                f"flattened, the model is past the limit of {MAX_SUBMODELS} submodels, of "
                f"{MAX_PARTS:,} species, reactions and parameters, or of {MAX_TAGS:,} XML tags. "
                "Use a smaller model.",
                self.file,
            )
        for each in model.getPlugin("comp").getListOfSubmodels() if plugin is not None else ():
            self.visit(path, each.getModelRef(), outer)
        if len(outer) > 1:
            self.renaming += (self.parts - parts_before) * (self.tags - tags_before)
        if self.renaming > MAX_RENAMING:
            raise InputError(
                f"the submodel '{model_id}' is too large to flatten: over all submodels, their ids "
                f"times their XML tags are past the limit of {MAX_RENAMING:,}. Split it into "
                "smaller submodels, or flatten the model with another program.",
                self.file,
            )

    def write_copies(self) -> None:
        copies = {path: self.copies / f"{at}.xml" for at, path in enumerate(self.documents)}
        for path, document in self.documents.items():
            plugin = document.getPlugin("comp")
            externals = [] if plugin is None else list(plugin.getListOfExternalModelDefinitions())
            for each in externals:
                if each.getSource() not in copies:
                    plugin.removeExternalModelDefinition(each.getId())  # no submodel uses it
                else:
                    each.setSource(copies[each.getSource()].as_posix())
                    each.unsetMd5()
            copies[path].write_text(libsbml.writeSBMLToString(document), encoding="utf-8")

    def _source(self, external: Any, referrer: str) -> str:
        """The real path of an external model's file, which is read if it is new."""
        source = external.getSource()
        if source in self.documents:
            return str(source)
        place = place_of(external, referrer, f"the external model '{external.getId()}'")
        local = unquote(re.sub(r"^file:(//(?=/))?", "", source))
        remedy = "Put the file beside the model, and give its name as the source."
        if _SCHEME.match(local) or "\0" in local:
            raise place.error(f"'{source}' is not a local file, and no network is used. {remedy}")
        path = os.path.realpath(Path(referrer).parent / local)
        if not Path(path).is_relative_to(self.container.folder):
            raise place.error(f"'{source}' is outside the model's own folder. {remedy}")
        if not self.container.has(path):
            raise place.error(f"there is no file '{source}'. {remedy}")
        if path not in self.documents:
            self.documents[path] = read_document(self.container.read(path), path)
        external.setSource(path)
        return path
