"""The version, in a module that imports nothing, so that any layer may ask for it."""

__version__ = "0.3.0"
