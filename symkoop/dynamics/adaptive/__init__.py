"""An orbit from a start, which learns each state's scale and the better integrator as it goes."""
