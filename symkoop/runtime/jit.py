"""Decorators for compiled code, which is compiled on first use and kept in the cache.

- `compiled`: shared by all systems, and called from Python without the GIL.
- `c_function`: called by other compiled code, through its address.
- `helper` and `inlined`: called by name from either.

Compiled functions take numbers and arrays, and put their results in arrays that they are given.
Such code stands alone, so a run that finds it in the cache never imports Numba.
"""

import ctypes
import importlib.metadata
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any

import numpy as np

from symkoop.runtime import machine, pool
from symkoop.runtime.closure import Closure, Helper, closure_of, fingerprint
from symkoop.runtime.lanes import BLOCK_FUNCTION, LANES
from symkoop.runtime.modules import chosen_compiler, generated_source
from symkoop.runtime.signature import read_signature
from symkoop.support.cache import digest, read_entry, write_entry
from symkoop.support.progress import booked_to

Function = Callable[..., Any]

# Division by zero gives inf or NaN, as in NumPy: a check for it would stop vectorisation.
_DEFAULTS = {"error_model": "numpy"}

_NUMBA_ROUTE = ("compiler/with_numba.py", "compiler/intrinsics.py")

_shared: list["Compiled"] = []


class CFunction:
    """A function with one signature, compiled or read from the cache when first needed."""

    def __init__(
        self, function: Function, signature: str, options: dict[str, Any], callback: bool
    ) -> None:
        self.function, self.signature, self.callback = function, signature, callback
        self.options = {**_DEFAULTS, **options}
        # A system's block function skips Numba, unless $SYMKOOP_COMPILER says otherwise.
        is_block = signature == BLOCK_FUNCTION and not options
        self.direct = is_block and chosen_compiler() == "auto"
        self._loaded: machine.LoadedCode | None = None
        self._job: tuple[str, tuple[Closure, str, bool]] | None = None

    @property
    def address(self) -> int:
        """The C function pointer, which is valid for as long as this object lives."""
        return self.load().address

    def load(self) -> machine.LoadedCode:
        if self._loaded is None:
            machine.check_executable_memory()
            content = read_entry(self.name)
            if content is None:
                with booked_to("compile"):
                    content = self._compile()
            code = machine.MachineCode.from_bytes(content)
            with machine.compiling:
                if code.missing_symbols:
                    _with_numba().install_symbols()
                if code.missing_symbols:
                    raise RuntimeError(f"compiled code lacks {', '.join(code.missing_symbols)}")
                self._loaded = self._loaded or machine.LoadedCode(code)  # threads may race
        return self._loaded

    def start(self) -> None:
        """Begin to compile in the background, unless the code is at hand."""
        if self._loaded is None and read_entry(self.name) is None:
            pool.submit(*self.job, False)

    @property
    def name(self) -> str:
        """The cache key."""
        return self.job[0]

    @property
    def job(self) -> tuple[str, tuple[Closure, str, bool]]:
        """The cache key, and the arguments of `compile_closure`."""
        with machine.compiling:
            if self._job is None:
                closure = closure_of(self.function, self.options)
                tools = _tools(self.direct)
                key = digest(repr((fingerprint(closure), self.signature, self.callback, tools)))
                stem = self.function.__name__.strip("_<>") + "-direct" * self.direct
                name = f"{'system' if self.callback else 'shared'}-{stem}-{key}.code"
                self._job = name, (closure, self.signature, self.callback)
            return self._job

    def _compile(self) -> bytes:
        with machine.compiling:
            code = self._straight_line()
        if code is None:
            answer = pool.submit(*self.job, True).answer
            while not answer.done():
                wait([answer], timeout=0.1)  # an endless wait ignores Ctrl-C on Windows
            if content := answer.result():
                return content
            code = _compile_here(
                *self.job[1]
            )  # which also shows the error, if the code is at fault
            if _numba_has_settings():
                return code.to_bytes()  # they may have shaped it, and the key knows nothing of them
        write_entry(self.name, code.to_bytes())
        return code.to_bytes()

    def _straight_line(self) -> machine.MachineCode | None:
        """The code by the direct route, or None if Numba has to make it."""
        source = generated_source(self.function) if self.direct else None
        if source is None:
            return None
        try:
            from symkoop.runtime.compiler.straight_line import compile_straight_line

            code = compile_straight_line(source)
        except Exception:  # as when another version of LLVM refuses our IR
            return None
        return None if code is None or code.missing_symbols else code


class Compiled:
    """A function for Python to call. Each of its signatures is compiled only if it is used."""

    def __init__(
        self, function: Function, signatures: Sequence[str], ahead: bool, options: dict[str, Any]
    ) -> None:
        update_wrapper(self, function)
        self.function, self.ahead = function, ahead
        self.versions = {
            text: CFunction(function, text, options, callback=False) for text in signatures
        }
        self._signatures = [read_signature(text) for text in signatures]
        self._entries: dict[str, Any] = {}

    def start(self) -> None:
        """Begin to compile the first signature in the background, unless its code is at hand."""
        next(iter(self.versions.values())).start()

    def __call__(self, *arguments: Any) -> Any:
        for signature in self._signatures:
            if signature.admits(arguments):
                break
        else:
            raise TypeError(f"{self.function.__name__} takes only {' or '.join(self.versions)}")
        if signature.text not in self._entries:
            address = self.versions[signature.text].address
            self._entries[signature.text] = signature.prototype(address)
        result = (
            None if signature.result is None else np.ctypeslib.as_ctypes_type(signature.result)()
        )
        place = None if result is None else ctypes.addressof(result)
        if not self._entries[signature.text](place, *arguments):
            raise RuntimeError(f"{self.function.__name__} failed in compiled code")
        return None if result is None else result.value


def compiled(
    signature: str | Sequence[str], ahead: bool = False, **options: Any
) -> Callable[[Function], Compiled]:
    """Compile code that every system shares. It is called from Python and releases the GIL.

    With `ahead`, nearly every solve needs its first signature, so `compile_ahead` starts on it.
    `options` are Numba's.

    >>> @compiled("f8(const f8[:], i8)")
    ... def item(values, index):
    ...     return values[index]
    >>> item(np.arange(3.0), 2)
    2.0
    """

    def decorator(function: Function) -> Compiled:
        signatures = [signature] if isinstance(signature, str) else signature
        _shared.append(Compiled(function, signatures, ahead, options))
        return _shared[-1]

    return decorator


def c_function(signature: str, **options: Any) -> Callable[[Function], CFunction]:
    """Compile a C callback. Shared code takes its address, and so need not be compiled again."""
    return lambda function: CFunction(function, signature, options, callback=True)


def helper(function: Function, **options: Any) -> Helper:
    """Let compiled code call this function."""
    return Helper(function, {**_DEFAULTS, **options})


def inlined(function: Function, **options: Any) -> Helper:
    """A `helper` whose body is copied into each caller."""
    return helper(function, forceinline=True, **options)


def compile_ahead() -> None:
    """On a first run, start compiling in the background what nearly every solve needs."""
    for function in _shared:
        if function.ahead:
            function.start()


def compile_shared(report: Callable[[float], None] = lambda share: None) -> None:
    """Compile all the shared code that has been imported, so that no later solve waits for it."""
    versions = [version for function in _shared for version in function.versions.values()]
    for version in versions:
        version.start()
    for done, version in enumerate(versions):
        report(done / len(versions))
        version.load()


def _with_numba() -> Any:
    from symkoop.runtime.compiler import with_numba

    return with_numba


def _numba_has_settings() -> bool:
    return os.path.exists(".numba_config.yaml") or any(x[:6] == "NUMBA_" for x in os.environ)


def _compile_here(closure: Closure, signature: str, callback: bool) -> machine.MachineCode:
    """Without a worker. NUMBA_DISABLE_JIT is for a user's own code: ours cannot run as Python."""
    with machine.compiling:
        config = _with_numba().numba.config
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            return _with_numba().compile_closure(closure, signature, callback)
        finally:
            config.DISABLE_JIT = disabled


@cache
def _tools(direct: bool) -> str:
    """All that shapes machine code besides its source: the compilers, the libraries and the CPU."""
    here = Path(__file__).parent
    files = [here / f"{name}.py" for name in ("machine", "signature")]
    files += sorted(here.glob("compiler/*.py")) if direct else [here / x for x in _NUMBA_ROUTE]
    ours = [digest(file.read_bytes()) for file in files]
    versions = (sys.version, np.__version__, importlib.metadata.version("numba"))
    return digest(repr((ours, LANES, versions, machine.target())))
