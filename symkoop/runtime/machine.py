"""LLVM's part: IR becomes machine code for this processor, and machine code is loaded."""

import os
import threading
from dataclasses import dataclass
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from symkoop.errors import AnalysisError

# The one function that a piece of machine code exports.
ENTRY = "symkoop_entry"

# Held while this process compiles or loads code, and imports what that needs.
compiling = threading.RLock()


def _hold_across_forks(lock: Any) -> None:
    """A fork waits for the lock. If another thread held it, the child could never take it."""
    if lock is not None and hasattr(os, "register_at_fork"):
        release = lock.release
        os.register_at_fork(before=lock.acquire, after_in_parent=release, after_in_child=release)


# llvmlite's own lock, which a user's Numba takes too. The last to be registered is taken first.
_hold_across_forks(getattr(getattr(llvm.ffi.lib, "_lock", None), "_lock", None))
_hold_across_forks(compiling)


@dataclass(frozen=True)
class MachineCode:
    """An object file, and the symbols that the process must supply, such as the C library's sin."""

    object_file: bytes
    symbols: tuple[str, ...]

    def to_bytes(self) -> bytes:
        return " ".join(self.symbols).encode() + b"\n" + self.object_file

    @classmethod
    def from_bytes(cls, content: bytes) -> "MachineCode":
        symbols, _, object_file = content.partition(b"\n")
        return cls(object_file, tuple(symbols.decode().split()))

    @property
    def missing_symbols(self) -> list[str]:
        """LLVM ends the process if it is made to load code that lacks any."""
        _start()
        return [name for name in self.symbols if not llvm.address_of_symbol(name)]


class LoadedCode:
    """Machine code in memory. `address` is that of its entry, for as long as this object lives."""

    def __init__(self, code: MachineCode) -> None:
        self._engine = _engine()
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(ENTRY)


def check_executable_memory() -> None:
    """LLVM's loader does not notice a refusal, and the first call of the code would crash."""
    try:
        llvm.check_jit_execution()
    except OSError:
        raise AnalysisError(
            "this process is not allowed to make memory executable, which symkoop needs for the "
            "machine code that it generates. Lift the restriction for it: MemoryDenyWriteExecute "
            "in a systemd unit, prctl's PR_SET_MDWE, or SELinux's execmem."
        ) from None


@cache
def target() -> tuple[str, str, str, str]:
    """What machine code is made for, and by: the system, the CPU, its features and llvmlite."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features, llvmlite.__version__


def machine_code(ir: str, entry: str, optimise: bool) -> MachineCode:
    """Compile a module of LLVM IR, and export its function `entry`.

    Without `optimise`, instructions are only selected and given registers, which takes linear time.
    """
    machine = _machine(3 if optimise else 1)
    module = llvm.parse_assembly(ir, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.get_function(entry).name = ENTRY
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY and not value.name.startswith("llvm."):
            value.linkage = "internal"
    if optimise:
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        builder = llvm.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)
    values = (*module.functions, *module.global_variables)
    names = [each.name for each in values if each.is_declaration]
    symbols = tuple(name for name in names if not name.startswith("llvm."))
    return MachineCode(machine.emit_object(module), symbols)


def _machine(level: int) -> Any:
    """The relocation and code models are those that LLVM's loader supports."""
    _initialise()
    triple, cpu, features, _ = target()
    kind = llvm.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(kind.name[:3], "default")
    return kind.create_target_machine(cpu, features, level, relocation, "jitdefault", jit=True)


def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(0))


@cache
def _initialise() -> None:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()


@cache
def _start() -> Any:
    """LLVM looks for symbols in the process only once it has made an engine."""
    return _engine()
