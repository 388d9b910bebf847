import codecs
import sys

import pytest
from click.testing import CliRunner

from symkoop import InputError, System
from symkoop.cli.main import main
from symkoop.equations.readers.sbml import containers, xml
from tests.equations.readers.sbml.writing import (
    DECAY,
    compartment,
    document,
    function,
    initial,
    math,
    parameter,
    reaction,
    rule,
    species,
)

GOOD = document(*DECAY)
VERSION_1 = GOOD.replace("version2", "version1").replace('version="2"', 'version="1"')
DEEP = "<apply><minus/>" * 10**5 + "<cn>1</cn>" + "</apply>" * 10**5
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
DOUBLINGS = [function(f"f{n + 1}", f"lambda(x, f{n}(x) + f{n}(2*x))") for n in range(40)]
PACKAGE = 'xmlns:p="http://www.sbml.org/sbml/level3/version1/{}/version1" p:required="{}"'


def with_formula(formula, *parts):
    return document(*DECAY, *parts, parameter("y"), rule("y", formula))


def with_entities(declarations, use):
    return GOOD.replace("<sbml", f"<!DOCTYPE sbml [{declarations}]><sbml").replace(" k ", use)


REFUSED = {
    "algebraic rule": document(*DECAY, f"<algebraicRule>{math('k - 1')}</algebraicRule>"),
    "delay that depends on the state": with_formula("delay(k*S, S)"),
    "may make a neutral equation": document(parameter("x", 1), rule("x'", "delay(rateOf(x), 1)")),
    "initial value that is a delay": document(*DECAY, initial("S", "delay(time, 1)")),
    "'R' is a fast reaction": VERSION_1.replace("reversible", 'fast="true" reversible'),
    "package 'qual'": document(*DECAY, root=PACKAGE.format("qual", "true")),
    "package 'unheard'": document(*DECAY, root=PACKAGE.format("unheard", "true")),
    "not well-formed XML": GOOD[: len(GOOD) // 2],
    "no element found": "",
    "not SBML: its outermost element is <svg>": "<svg/>",
    "no <model>": GOOD[: GOOD.index("<model")] + "</sbml>",
    "listOfReaction": GOOD.replace("listOfReactions", "listOfReaction"),
    "not valid SBML": GOOD.replace('value="1"', 'value="1,5"'),
    "parameter 'k' has no value": GOOD.replace(' value="1"', ""),
    "compartment 'cell' has no size": GOOD.replace(' size="1"', ""),
    "species 'S' has no initial value": GOOD.replace(' initialConcentration="1"', ""),
    "stoichiometry of 'S' has no value": GOOD.replace(' stoichiometry="1"', ""),
    "'Q' has no kinetic law": document(*DECAY, reaction("Q", "S ->", "")),
    "no species with the id 'X'": document(*DECAY, reaction("Q", "X ->", "1")),
    "no compartment with the id 'out'": document(*DECAY, species("X", 1, "out")),
    "'kk' is not defined. Did you mean 'k'": with_formula("kk"),
    "'t' is not defined": with_formula("t"),
    "function 'f' is not defined": with_formula("f(1)"),
    "'f' calls itself": with_formula("f(1)", function("f", "lambda(x, f(x))")),
    "f takes 1 argument, not 2": with_formula("f(1, 2)", function("f", "lambda(x, x)")),
    "'k' is used twice": document(*DECAY, compartment("k")),
    "reactions change this species too": document(*DECAY, rule("S'", "1")),
    "another already": with_formula("1", rule("y'", "1")),
    "'y' is defined in terms of itself": with_formula("y + S"),
    "to 'S': 'R' is defined in terms of itself": document(*DECAY, initial("S", "R")),
    "entity 'e0'": with_entities(f'<!ENTITY e0 "ha">{LAUGHS}', "&e12;"),
    "entity 'other'": with_entities('<!ENTITY other SYSTEM "a.txt">', "&other;"),
    "nesting here": GOOD.replace("<ci> k </ci>", DEEP),
    "terms of its sums": GOOD.replace("<ci> k </ci>", "<ci>k</ci>" * 10**5),
    "functions written out": with_formula("f40(S)", function("f0", "lambda(x, x)"), *DOUBLINGS),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_is_refused_with_its_cause(tmp_path, cause):
    (tmp_path / "model.xml").write_text(REFUSED[cause])
    result = CliRunner().invoke(main, ["check", str(tmp_path / "model.xml")])
    assert result.exit_code == 2
    assert cause in result.stderr and "model.xml" in result.stderr


def test_an_error_gives_the_line(tmp_path):
    text = "\n\n" + REFUSED["parameter 'k' has no value"]
    (tmp_path / "model.xml").write_text(text)
    with pytest.raises(InputError) as caught:
        System.from_file(tmp_path / "model.xml")
    assert '<parameter id="k"' in text.splitlines()[caught.value.line - 1]


def test_a_formula_just_within_the_limit_is_read(tmp_path):
    count = xml.MAX_DEPTH - 20
    for formula in (
        "<apply><minus/>" * count + f"<cn>{count}</cn>" + "</apply>" * count,
        f"<apply><plus/>{'<ci>k</ci>' * count}</apply>",
    ):
        (tmp_path / "model.xml").write_text(GOOD.replace("<ci> k </ci>", formula))
        assert System.from_file(tmp_path / "model.xml").field_at([1.0]) == [-count]


def test_a_file_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "MAX_BYTES", 100)
    (tmp_path / "model.xml").write_text(GOOD)
    with pytest.raises(InputError, match="limit of 100 bytes"):
        System.from_file(tmp_path / "model.xml")


def test_without_libsbml_the_error_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    (tmp_path / "model.xml").write_text(GOOD)
    with pytest.raises(InputError, match=r"pip install python-libsbml"):
        System.from_file(tmp_path / "model.xml")


NAMED = document(*DECAY, name="Café", root=PACKAGE.format("unheard", "false"))
SAVED = {
    "byte order mark": codecs.BOM_UTF8 + NAMED.encode(),
    "utf-16": NAMED.replace("UTF-8", "UTF-16").encode("utf-16"),
    "latin-1": NAMED.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "latin-1, declared as utf-8": NAMED.encode("latin-1"),
    "no declaration": NAMED.partition("\n")[2].encode(),
    "windows": NAMED.replace("\n", "\r\n").encode(),
    "a comment first": NAMED.replace("<sbml", "<!-- <made by> --><sbml").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_is_read_however_it_was_saved(tmp_path, way):
    (tmp_path / "modèle.XML").write_bytes(SAVED[way])
    system = System.from_file(tmp_path / "modèle.XML")
    assert (system.title, system.field_at([2.0])) == ("Café", [-2])
    assert not containers.is_other_xml(tmp_path / "modèle.XML")


@pytest.mark.parametrize(
    ("text", "is_other"),
    [("<?xml version='1.0'?><!-- <sbml> --><sedML/>", True), ("", True), (GOOD[:120], False)],
)
def test_other_xml_is_told_from_damaged_sbml(tmp_path, text, is_other):
    (tmp_path / "file.xml").write_text(text)
    assert containers.is_other_xml(tmp_path / "file.xml") == is_other


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("<cn> -.5e+1 </cn>", -5),
        ("<cn>\n2.\n</cn>", 2),
        ('<cn type="integer">+3</cn>', 3),
        ('<cn type="integer">3.0</cn>', 3),
        ('<cn type="e-notation"> 1.5 <sep/> -03 </cn>', 0.0015),
        ('<cn type="rational">1<sep/>4</cn>', 0.25),
        ("<cn>0,5</cn>", "'0,5' is not a number"),
        ("<cn>4 000</cn>", "'4 000' is not a number"),
        ("<cn>4\u00a0000</cn>", "is not a number"),
        ("<cn>1.5D-03</cn>", "'1.5D-03' is not a number"),
        ("<cn>1e\u22123</cn>", "is not a number"),
        ("<cn>1/2</cn>", "'1/2' is not a number"),
        ("<cn>0x10</cn>", "'0x10' is not a number"),
        ("<cn>1<sep/>2</cn>", "'1<sep/>2' is not a number"),
        ("<cn>1<!-- thousand -->000</cn>", 1000),
        ('<cn type="integer">1e3</cn>', "'1e3' is not a number of the type integer"),
        ('<cn type="integer">2.5</cn>', "'2.5' is not a number"),
        ('<cn type="integer">30000000000</cn>', "not valid SBML"),
        ('<cn type="integer" base="2">101</cn>', "not in base 10"),
        ('<cn type="rational">1.5<sep/>2</cn>', "is not a number"),
        ('<cn type="rational">3</cn>', "is not a number"),
        ('<cn type="e-notation">1,5<sep/>2</cn>', "is not a number"),
        ('<cn type="e-notation">1<sep/>2.5</cn>', "is not a number"),
    ],
)
def test_a_number_is_read_whole_or_refused_by_name(tmp_path, written, value):
    path = tmp_path / "model.xml"
    path.write_text(GOOD.replace("<ci> k </ci>", written), encoding="utf-8")
    if isinstance(value, str):
        with pytest.raises(InputError, match=value):
            System.from_file(path)
    else:
        assert System.from_file(path).field_at([-1.0]) == [value]
