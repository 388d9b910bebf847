"""The command that makes a result again."""

import os
import shlex

from symkoop.equations.library import bundled_systems
from symkoop.equations.printing.text import number_text
from symkoop.results.result import Result


def command(result: Result) -> tuple[str, str]:
    """The command, and a sentence on where to run it."""
    file, data = result.provenance.file, result.settings.get("data")
    if file is None or data == "array":
        return _in_python(result)
    system = os.path.join(os.curdir, file) if file.startswith("-") else file
    words = ["symkoop", "solve", system]
    for parameter, value in result.system.overrides.items():
        words += ["-p", f"{parameter}={number_text(value)}"]
    for state, value in result.system.start_overrides.items():
        words += ["--start", f"{state}={number_text(value)}"]
    for option, setting in {**result.provenance.options, "data": data}.items():
        words += [] if setting is None else [f"--{option}", str(setting)][: 2 - (setting is True)]
    paths = (None if file in bundled_systems() else file, data)
    relative = [path for path in paths if path and not os.path.isabs(path)]
    return shlex.join(map(str, words)), "Run it in the same folder." if relative else ""


def _in_python(result: Result) -> tuple[str, str]:
    arguments = [
        "system",
        *(f"{key}={value!r}" for key, value in result.provenance.options.items()),
    ]
    data = result.settings.get("data")
    if data is not None:
        arguments.append("data=samples" if data == "array" else f"data={data!r}")
    note = "This was solved from Python, and system stands for the equations above"
    return (
        f"symkoop.solve({', '.join(arguments)})",
        f"{note}. A saved result has it as symkoop.load(path).system.",
    )
