"""How one piece of shared code calls another by address, so that neither is compiled again."""

from typing import Any

import numpy as np

from symkoop.runtime.closure import Intrinsic
from symkoop.runtime.jit import Compiled
from symkoop.runtime.signature import MOST_ARGUMENTS, read_signature

# call_bound(words) makes the call that a `BoundCall` describes.
call_bound = Intrinsic("call_bound")


class BoundCall:
    """A function that returns nothing, with its arguments, which are integers and arrays.

    `words` holds the address of its entry point, and the arguments as `Signature.prototype` has
    them. They are valid for as long as this object lives.
    """

    def __init__(self, function: Compiled, *arguments: Any) -> None:
        [(text, version)] = function.versions.items()
        if not read_signature(text).admits(arguments):
            raise TypeError(f"{function.function.__name__} takes only {text}")
        self._arguments, self.words = arguments, np.zeros(2 + MOST_ARGUMENTS, np.intp)
        self.words[0] = version.address
        self.words[2 : 2 + len(arguments)] = [
            id(each) if isinstance(each, np.ndarray) else each for each in arguments
        ]
