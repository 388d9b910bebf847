"""Text, .ode files and SymPy expressions become a System."""
