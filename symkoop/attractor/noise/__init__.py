"""Where a process with noise ends up: its stationary state, and the wells that it reaches."""
