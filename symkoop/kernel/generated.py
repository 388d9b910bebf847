"""The generated kernel module, which every system shares."""

from symkoop.runtime.modules import load_shared_module
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.codegen.kernel_source import kernel_source

generated = load_shared_module("kernel", kernel_source)
