"""Compiled adaptive integrators, explicit and stiff, which serve every system."""
