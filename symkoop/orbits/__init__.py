"""Invariant objects: equilibria and closed orbits, with their exponents and adjoints."""
