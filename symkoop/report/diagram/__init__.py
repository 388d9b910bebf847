"""A bifurcation diagram as text, as CSV, as a picture and as a page."""
