"""The most that a system may hold. Past any of these it is refused at once."""

MAX_FILE_BYTES = 1_000_000
MAX_STATES = 2_000
MAX_NESTING = 200  # brackets inside brackets
MAX_NAME_LENGTH = 200
# The steps taken in writing out calls of a model's own functions: so many, and so many more for
# each function and for each call outside a function.
MAX_EXPANSION, EXPANSION_PER_CALL = 20_000, 100
MAX_SUM_STEPS = 200_000  # in writing out an .ode file's sums: about 150 cells, all coupled
MAX_NODES = 1_000_000  # numbers, names and operations in SymPy input or a stored system
MAX_SLOTS = 256  # executions of one event that are pending at once. Each takes a few states
MAX_COUPLED = 20  # SymPy equations that must be solved together for their highest derivatives

TOO_MANY_STATES = f"more than the limit of {MAX_STATES:,} states. Use a smaller model."
