"""Sample paths of equations with noise."""
