"""Maps: systems that move in whole steps of time."""
