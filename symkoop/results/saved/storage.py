"""Loading a result. docs/saved-format.md describes the file.

Every stored name is spelt out here, so that the format does not follow changes to the classes.
"""

from typing import Any, TypeVar

from symkoop.equations.system import System
from symkoop.results.provenance import Provenance
from symkoop.results.result import Result
from symkoop.results.saved.archive import open_archive
from symkoop.results.saved.attractor import read_attractor
from symkoop.results.saved.solution import read_solution
from symkoop.support.atomic import FilePath
from symkoop.support.options import checked_option
from symkoop.support.warn import Diagnostic, kind_of

Kind = TypeVar("Kind")


def load(path: FilePath) -> Result:
    """The result that `Result.save` or `symkoop solve -o` wrote, in any format version.

    No stored code is run. A file that is damaged, or not symkoop's, is an `InputError`.

    Examples
    --------
    >>> symkoop.solve("vanderpol").save("vanderpol.npz")
    >>> symkoop.load("vanderpol.npz").regime
    'periodic'
    """
    with open_archive(path) as archive:
        header = archive.header
        system = System.from_dict(header["system"])
        attractor = read_attractor(header["survey"], system)
        sentences = [_typed(warning, str) for warning in header["warnings"]]
        kinds = header.get("warning_kinds", map(kind_of, sentences))
        return Result(
            system,
            attractor,
            *read_solution(archive, system, attractor),
            _typed(header["settings"], dict),
            [Diagnostic(_typed(kind, str), x) for kind, x in zip(kinds, sentences, strict=True)],
            {stage: float(seconds) for stage, seconds in header["seconds"].items()},
            Provenance(
                None if header["file"] is None else _typed(header["file"], str),
                {name: checked_option(name, value) for name, value in header["options"].items()},
                _typed(header["versions"], dict),
            ),
        )


def _typed(value: Any, kind: type[Kind]) -> Kind:
    if not isinstance(value, kind):
        raise ValueError(f"a {type(value).__name__} stands where a {kind.__name__} should")
    return value
