import re
import socket

import libsbml
import pytest

from symkoop import InputError, System
from tests.equations.readers.sbml.writing import COMP, DECAY, body, parameter, rule, write

ROOT = f'xmlns:comp="{COMP}" comp:required="true"'


def submodels(*models, more=""):
    each = '<comp:submodel comp:id="s{}" comp:modelRef="{}" {}/>'
    listed = "".join(each.format(at, model, more) for at, model in enumerate(models))
    return f"<comp:listOfSubmodels>{listed}</comp:listOfSubmodels>"


def definitions(**bodies):
    each = '<comp:modelDefinition id="{}">{}</comp:modelDefinition>'
    listed = "".join(each.format(*pair) for pair in bodies.items())
    return f"<comp:listOfModelDefinitions>{listed}</comp:listOfModelDefinitions>"


def external(source, key="part"):
    one = f'<comp:externalModelDefinition comp:id="{key}" comp:source="{source}"/>'
    return f"<comp:listOfExternalModelDefinitions>{one}</comp:listOfExternalModelDefinitions>"


def using(folder, source, file="model.xml"):
    return write(folder, submodels("part"), root=ROOT, after=external(source), file=file)


def test_submodels_are_flattened_with_their_replacements_and_clocks(tmp_path):
    replaced = '<comp:replacedElement comp:submodelRef="s1" comp:idRef="k"/>'
    rate = parameter("rate", 5).replace(
        "/>", f"><comp:listOfReplacedElements>{replaced}</comp:listOfReplacedElements></parameter>"
    )
    slow = parameter("slow", 2).replace("false", "true")
    parts = submodels("part", "part", more='comp:timeConversionFactor="slow"')
    path = write(tmp_path, rate, slow, parts, root=ROOT, after=definitions(part=body(*DECAY)))
    system = System.from_file(path)
    assert system.state_names == ("s0__S", "s1__S")
    assert system.field_at([1.0, 1.0]).tolist() == [-0.5, -2.5]


@pytest.mark.parametrize(
    "source", ["sub/my%20part.xml", "file:sub/my part.xml", "./sub/my part.xml"]
)
def test_external_models_are_found_from_the_file_that_names_them(tmp_path, monkeypatch, source):
    (tmp_path / "sub").mkdir()
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    write(tmp_path / "elsewhere", parameter("decoy", 1), file="leaf.xml")
    write(tmp_path / "sub", *DECAY, file="leaf.xml")
    using(tmp_path / "sub", "leaf.xml", "my part.xml")
    using(tmp_path, source)
    system = System.from_file("../model.xml")
    assert (system.state_names, system.field_at([3.0])) == (("s0__s0__S",), [-3])


def test_an_empty_kinetic_law_in_a_scaled_submodel_is_an_error_and_no_crash(tmp_path):
    part = re.sub("<math.*</math>", "", body(*DECAY), flags=re.DOTALL)
    slow = parameter("slow", 2).replace("false", "true")
    parts = submodels("part", more='comp:timeConversionFactor="slow"')
    with pytest.raises(InputError, match="no kinetic law"):
        System.from_file(write(tmp_path, slow, parts, root=ROOT, after=definitions(part=part)))


def test_no_connection_is_made_for_a_source_on_a_network(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        path = using(tmp_path, f"http://127.0.0.1:{server.getsockname()[1]}/part.xml")
        with pytest.raises(InputError, match="not a local file"):
            System.from_file(path)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_source_outside_the_model_s_folder_is_refused(tmp_path):
    outside = write(tmp_path, *DECAY, file="part.xml")
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "link.xml").symlink_to(outside)
    for source in ("../part.xml", outside, outside.as_uri(), "link.xml"):
        with pytest.raises(InputError, match="outside the model's own folder"):
            System.from_file(using(tmp_path / "own", source))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("absent.xml", "no file 'absent.xml'"),
        ("model.xml", "contains itself"),
        ("bad.xml", "entity"),
    ],
)
def test_an_external_model_is_checked_like_any_other(tmp_path, source, cause):
    (tmp_path / "bad.xml").write_text('<!DOCTYPE sbml [<!ENTITY a "b">]><sbml/>')
    with pytest.raises(InputError, match=cause):
        System.from_file(using(tmp_path, source))


@pytest.mark.parametrize(
    ("bodies", "cause"),
    [
        (
            {f"m{n}": submodels(f"m{n + 1}", f"m{n + 1}") for n in range(25)} | {"m25": ""},
            "limit of 500",
        ),
        ({"m0": submodels("m1"), "m1": submodels("m0")}, "contains itself"),
        ({"other": ""}, "'m0', which is not defined"),
    ],
)
def test_submodels_that_cannot_be_flattened_are_refused(tmp_path, bodies, cause):
    with pytest.raises(InputError, match=cause):
        System.from_file(write(tmp_path, submodels("m0"), root=ROOT, after=definitions(**bodies)))


def test_units_are_not_validated_since_that_is_quadratic_in_the_terms(tmp_path, monkeypatch):
    checked, check = [], libsbml.SBMLDocument.checkConsistency

    def noting(document):
        checked.append(document.getApplicableValidators())
        return check(document)

    monkeypatch.setattr(libsbml.SBMLDocument, "checkConsistency", noting)
    part = body(parameter("x", 1), rule("x'", " + ".join(["x"] * 400)))
    path = write(tmp_path, submodels(*["part"] * 5), root=ROOT, after=definitions(part=part))
    assert System.from_file(path).field_at([1.0] * 5).tolist() == [400] * 5
    units = 0x10  # libSBML's bit for that validator
    assert len(checked) == 1 and not checked[0] & units


def test_a_submodel_that_libsbml_would_take_long_over_is_refused_first(tmp_path, monkeypatch):
    monkeypatch.setattr(libsbml.SBMLDocument, "convert", None)
    sums = [rule(f"k{n}'", " + ".join(["k0"] * 1000)) for n in range(10)]
    part = body(*(parameter(f"k{n}", 1) for n in range(5000)), *sums)
    path = write(tmp_path, submodels("part"), root=ROOT, after=definitions(part=part))
    with pytest.raises(InputError, match=r"'part' is too large to flatten.*limit of 100,000,000"):
        System.from_file(path)


def test_a_replacement_of_nothing_is_refused(tmp_path):
    replaced = '<comp:replacedElement comp:submodelRef="s0" comp:idRef="absent"/>'
    rate = parameter("rate", 5).replace(
        "/>", f"><comp:listOfReplacedElements>{replaced}</comp:listOfReplacedElements></parameter>"
    )
    path = write(tmp_path, rate, submodels("part"), root=ROOT, after=definitions(part=body(*DECAY)))
    with pytest.raises(InputError, match=r"not valid SBML.*absent"):
        System.from_file(path)
