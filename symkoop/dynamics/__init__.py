"""The compiled field, the integrators and trajectories."""
