"""Integrators, the pilot run and users' data give weighted samples."""
