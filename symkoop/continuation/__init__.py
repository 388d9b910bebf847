"""Equilibria and closed orbits as a parameter varies, and the points at which they change."""
