import pytest

from symkoop import InputError, System

TEXT = "# Rössler\nx' =\tµ·x² –\n  1 # ×\nµ = 2\nx(0) = 3"


def read(data, tmp_path):
    (tmp_path / "saved.txt").write_bytes(data)
    return System.from_file(tmp_path / "saved.txt")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_reads_the_same_however_it_was_saved(encoding, line_end, tmp_path):
    system = read(TEXT.replace("\n", line_end).encode(encoding), tmp_path)
    assert (system.name, system.title, system.field_at([3.0])) == ("saved", "Rössler", [17])
    assert dict(system.parameters) == {"μ": 2}
    assert len(system.warnings) == (encoding == "cp1252")


def test_a_code_page_that_touches_only_comments_needs_no_warning(tmp_path):
    assert read("x' = 1 # скорость\x1a".encode("cp1251"), tmp_path).warnings == ()


def test_line_numbers_do_not_depend_on_the_line_end(tmp_path):
    with pytest.raises(InputError, match=r"saved.txt:3:6"):
        read(b"x' = 1\r\n\r\ny' = z\r\n", tmp_path)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "no equation"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00\xff" * 9, "archive cannot be unpacked"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\1\2" * 9, "text"),
        ("x' = 1".encode("utf-16")[:-1], "UTF-16"),
    ],
)
def test_what_is_not_a_system_file(data, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(data, tmp_path)


@pytest.mark.parametrize("name", ["missing.txt", "", "a\0b"])
def test_a_path_that_cannot_be_read(name, tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        System.from_file(tmp_path / name)
