"""The most that a system may hold. Past any of these it is refused at once."""

MAX_FILE_BYTES = 1_000_000
MAX_STATES = 2_000
MAX_NESTING = 200  # brackets inside brackets
MAX_NAME_LENGTH = 200
MAX_EXPANSION = 100_000  # steps taken in writing out the calls of a model's own functions
MAX_NODES = 1_000_000  # numbers, names and operations in SymPy input or a stored system
MAX_COUPLED = 20  # SymPy equations that must be solved together for their highest derivatives

TOO_MANY_STATES = f"more than the limit of {MAX_STATES:,} states. Use a smaller model."
