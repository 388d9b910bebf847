"""XPPAUT's .ode files, read with XPPAUT's own meaning."""

from symkoop.equations.ode.read import read_ode

__all__ = ["read_ode"]
