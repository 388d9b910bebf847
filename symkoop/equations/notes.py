"""What SymPy has shown of a file's equations, kept in the cache for the next run.

The notes hold for one text, with its own parameters and start. Any other system has none.
"""

import ast
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from symkoop.support.cache import digest, installation, read_entry, write_entry

Analysis = TypeVar("Analysis", bound=Callable[..., Any])


class Notes:
    """Answers by their questions. Each is a Python literal or an array, and is kept as text."""

    def __init__(self, source: str) -> None:
        self._name = f"equations-{digest(installation() + ascii(source))}.notes"
        self._answers: dict[str, str] = ast.literal_eval((read_entry(self._name) or b"{}").decode())

    def recall(self, question: str, derive: Callable[[], Any]) -> Any:
        with suppress(KeyError, ValueError):  # inf and nan are no literals
            shape, answer = ast.literal_eval(self._answers[question])
            return answer if shape is None else np.reshape(np.array(answer, float), shape)
        answer = derive()
        self._answers = {**self._answers, question: _as_text(answer)}
        write_entry(self._name, ascii(self._answers).encode())
        return answer


def noted(analyse: Analysis) -> Analysis:
    """For a function of a system and of plain values, whose answer depends on nothing else."""

    @wraps(analyse)
    def recall(system: Any, *arguments: Any, **named: Any) -> Any:
        if system._notes is None:
            return analyse(system, *arguments, **named)
        question = repr([analyse.__name__, *map(_as_text, arguments), named])
        return system._notes.recall(question, lambda: analyse(system, *arguments, **named))

    return cast(Analysis, recall)


def _as_text(value: Any) -> str:
    is_array = isinstance(value, np.ndarray)
    return repr((value.shape, value.tolist()) if is_array else (None, value))
