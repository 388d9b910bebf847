"""SymPy expressions become cached Numba modules."""
