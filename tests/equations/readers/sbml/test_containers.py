import bz2
import gzip
import io
import lzma
import os
import zipfile

import pytest

from symkoop import InputError, System
from symkoop.batch.inputs import find_inputs
from symkoop.batch.jobs import Request
from symkoop.batch.keys import file_key
from symkoop.equations.readers.sbml import containers
from tests.equations.readers.sbml.test_comp import ROOT, external, submodels
from tests.equations.readers.sbml.writing import DECAY, document, parameter

MODEL = document(*DECAY).encode()
OTHER = document(parameter("decoy", 1)).encode()
MANIFEST = """<omexManifest xmlns="http://identifiers.org/combine.specifications/omex-manifest">
<content location="./other.xml" format="sbml"/>
<content master='true' location="./sub/my%20model.xml" format="sbml"/></omexManifest>"""


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def using(source):
    return document(submodels("part"), root=ROOT, after=external(source)).encode()


FILES = {
    "model.txt": b"\xef\xbb\xbf" + MODEL,
    "model.ode": MODEL,
    "model": MODEL.decode().encode("utf-16"),
    "model.xml.gz": gzip.compress(MODEL),
    "model.xml": gzip.compress(MODEL),
    "model.SBML.bz2": bz2.compress(MODEL, 1),
    "model.xml.xz": lzma.compress(MODEL),
    "model.xml.zip": zipped({"a.xml": MODEL}),
    "model.omex": zipped({"a.sedml": "<sedML/>", "notes": "of <sbml>", "sub/": "", "b": MODEL}),
    "model.zip": zipped({"manifest.xml": MANIFEST, "other.xml": OTHER, "sub/my model.xml": MODEL}),
}


@pytest.mark.parametrize("name", FILES)
def test_sbml_is_known_by_its_content(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    system = System.from_file(tmp_path / name)
    assert (system.name, system.field_at([2.0])) == ("model", [-2])


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_sbml_comes_through_a_pipe():
    source, sink = os.pipe()
    os.write(sink, gzip.compress(MODEL))
    os.close(sink)
    assert System.from_file(f"/dev/fd/{source}").state_names == ("S",)
    os.close(source)


def test_a_submodel_comes_from_the_same_archive_and_from_nowhere_else(tmp_path):
    (tmp_path / "part.xml").write_bytes(MODEL)
    members = {"manifest.xml": MANIFEST, "part.xml": MODEL}
    path = tmp_path / "a.omex"
    path.write_bytes(zipped(members | {"sub/my model.xml": using("../part.xml")}))
    assert System.from_file(path).state_names == ("s0__S",)
    path.write_bytes(zipped(members | {"sub/my model.xml": using("../../part.xml")}))
    with pytest.raises(InputError, match="outside the model's own folder"):
        System.from_file(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(MODEL)[:-30], "cannot be unpacked"),
        (zipped({"a.xml": MODEL})[:-30], "cannot be unpacked"),
        (zipped({"a.xml": MODEL, "b.xml": OTHER}), r"2 SBML models \(a.xml, b.xml\)"),
        (zipped({"a.cellml": "<model/>"}), "zip archive with no SBML model"),
        (gzip.compress(b"x' = -x"), "compressed, but holds no SBML"),
        (gzip.compress(MODEL + b" " * 10**6), "limit of 10,000 bytes"),
        (zipped({"a.xml": MODEL + b" " * 10**6}), "limit of 10,000 bytes"),
        (b"<html/>", "XML, but not SBML"),
        (zipped({}), "zip archive with no SBML model"),
    ],
    ids=range(9),
)
def test_other_content_is_named(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(containers, "MAX_BYTES", 10_000)
    (tmp_path / "model.txt").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        System.from_file(tmp_path / "model.txt")


def test_a_batch_finds_packed_models_and_leaves_them_to_its_workers(tmp_path):
    names = ("model.xml.gz", "model.omex", "model.txt")
    for letter, name in zip("abc", names, strict=True):
        (tmp_path / name.replace("model", letter)).write_bytes(FILES[name])
    (tmp_path / "picture.xml.gz").write_bytes(gzip.compress(b"<svg/>"))
    inputs = find_inputs(tmp_path)
    assert [each.label for each in inputs] == ["a", "b", "c"]
    assert not any(each.is_small_text for each in inputs)


def test_a_packed_model_that_names_another_file_is_not_known_by_its_own_bytes(tmp_path):
    (tmp_path / "a.xml.gz").write_bytes(gzip.compress(using("part.xml")))
    assert not file_key(str(tmp_path / "a.xml.gz"), Request((), {}, {}, None))
