"""Equations with constant delays."""
