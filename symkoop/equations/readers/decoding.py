"""The text of a file, however it was saved."""

import codecs
import re

from symkoop.equations.model.limits import MAX_FILE_BYTES
from symkoop.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LINE_END = re.compile("\r{0,2}\n|[\r\v\x85\u2028\u2029]")
TOO_LONG = f"past the limit of {MAX_FILE_BYTES:,} bytes for a system."


def decode(data: bytes, file: str | None = None) -> tuple[str, list[str]]:
    """Text whose lines end in \\n, with a warning if its meaning rests on a guessed code page."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    encoding = _MARKS.get(mark) or _unmarked_encoding(data)
    data = data[len(mark) :]
    warnings = []
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            fault = f"the file is not whole {encoding.upper()} text. Save it again as UTF-8."
            raise InputError(fault, file) from None
        lines = [_decode_line(line) for line in data.splitlines()]
        text = "\n".join(line for line, _ in lines)
        guessed = [number for number, (_, is_sure) in enumerate(lines, 1) if not is_sure]
        if guessed:
            warnings.append(
                f"{file or 'line'}:{guessed[0]}: this is not UTF-8, and was read as Windows-1252. "
                "If it was saved in another code page, save it as UTF-8."
            )
    text = plain_lines(text)
    if "\0" in text:
        raise InputError("this is not a text file. Save it as plain text, in UTF-8.", file)
    return text, warnings


def plain_lines(text: str) -> str:
    """The text with \\n for each line end, and without the end-of-file marks of old editors."""
    return _LINE_END.sub("\n", text.rstrip("\x1a\0").lstrip("\ufeff"))


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 shows by the zero byte in each of its ASCII characters."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) * 8 > min(len(data), 2000):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decode_line(line: bytes) -> tuple[str, bool]:
    """One line of a file that is not all UTF-8, and whether only a comment rests on the guess."""
    code, mark, comment = line.partition(b"#")
    try:
        text, is_sure = code.decode(), True
    except UnicodeDecodeError:
        text, is_sure = code.decode("cp1252", "replace"), b"=" not in code
    return text + (mark + comment).decode("cp1252", "replace"), is_sure
