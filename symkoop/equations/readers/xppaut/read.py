"""The stages of reading an .ode file, in order."""

import re
from dataclasses import replace

from symkoop.equations.model.syntax import Model
from symkoop.equations.readers.xppaut.arrays import written_out
from symkoop.equations.readers.xppaut.declarations import declarations
from symkoop.equations.readers.xppaut.model import resolved_model
from symkoop.equations.readers.xppaut.old_style import is_old_style, modernised
from symkoop.equations.readers.xppaut.refusals import refuse_other_than_equations
from symkoop.equations.readers.xppaut.statements import OdeStatement, statement
from symkoop.equations.readers.xppaut.text import OdeFile, Text
from symkoop.errors import InputError


def read_ode(text: str, name: str = "system", file: str | None = None) -> Model:
    """The system that the text of an .ode file describes."""
    source = OdeFile(text, file)
    lines = list(source.logical_lines())
    lines = modernised(lines) if is_old_style(lines) else _until_done(lines)
    statements = [statement(line) for line in lines]
    refuse_other_than_equations(statements)
    _check_commands(statements)
    found = declarations(written_out(lines))
    if not found.equations:
        raise InputError("there are no differential equations. Write one as x'=… or dx/dt=…", file)
    model = resolved_model(found, source)
    return replace(model, name=name, title=_title(statements), file=file, warnings=source.warnings)


def _until_done(lines: list[Text]) -> list[Text]:
    for count, line in enumerate(lines):
        first = statement(line)
        if first.kind == "done":
            if not "done".startswith(first.name.string.lower().rstrip(".;\x1a")):
                line.warn(
                    f"XPPAUT takes {first.name.string[:40]!r}, like any word that starts with d, "
                    "for 'done', so the rest of the file is ignored. Start a comment with #."
                )
            return lines[:count]
    return lines


def _check_commands(statements: list[OdeStatement]) -> None:
    """Refuse the files that cannot be read alone, and warn of lines that have no effect."""
    for each in statements:
        word, body = each.name.string.lower(), each.body.string
        if each.kind == "comment" and re.fullmatch(r"#include +\S+", word + body):
            raise each.name.place().error(
                "'#include' is not followed. Paste the other file's lines in here."
            )
        if each.kind == "command" and word in ("angle", "embed", "[solve]"):
            each.name.warn(
                f"'{word}' belongs to the text format, and is ignored in an .ode file."
                + (" Write @ fold=NAME, and tor_per= for a period." if word == "angle" else "")
            )
        elif each.kind == "command" and "=" in body and not word.startswith(("se", "b")):
            each.name.warn(
                f"{word[:40]!r} is no command of XPPAUT's, so this line is ignored. A name cannot "
                "have a space in it, and a comment starts with #."
            )


def _title(statements: list[OdeStatement]) -> str:
    """The first comment that says more than the file's name."""
    comments = (each.body.string.strip("#%=*- \t") for each in statements if each.kind == "comment")
    titles = (text for text in comments if text and not re.fullmatch(r"\S+\.ode|ode|text", text))
    return next(titles, "")[:200]
