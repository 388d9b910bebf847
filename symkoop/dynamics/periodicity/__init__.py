"""Where the equations repeat: in a state, which is an angle, or in time, which is forcing."""
