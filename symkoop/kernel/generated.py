"""The generated kernel module, which every system shares."""

from symkoop.codegen.cache import load_module
from symkoop.codegen.kernel_source import kernel_source

generated = load_module("kernel", kernel_source())
