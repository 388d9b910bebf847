"""The routes from an attractor to its `Spectrum`, one for each kind of motion."""
