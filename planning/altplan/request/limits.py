"""The most that one request may ask for. Each is well above real use."""

MAX_REPLICATES = 1_000_000_000
MAX_POPULATION = 1_000
MAX_GENERATIONS = 10_000
MAX_GROUPS = 256
MAX_UNITS = 10_000_000
MAX_SIMULATED_UNITS = 1_000_000
"""In one simulated test; a tenth as many under a changing stress."""
MAX_SETTINGS = 5_000
"""Combinations of fixed levels, with a range counted as three."""
MAX_STRESSES = 6
MAX_MODES = 6
MAX_STEPS = 50
MAX_TIMES = 500
"""Readouts or inspections in a group."""
MAX_UNCERTAIN_VALUES = 10
MAX_CELLS = 2_000
"""Rows of a comparison or of a sensitivity table."""

# The names that these limits were released under.
MOST_REPLICATES = MAX_REPLICATES
MOST_POPULATION = MAX_POPULATION
MOST_GENERATIONS = MAX_GENERATIONS
MOST_GROUPS = MAX_GROUPS
MOST_UNITS = MAX_UNITS
MOST_SIMULATED_UNITS = MAX_SIMULATED_UNITS
MOST_SETTINGS = MAX_SETTINGS
MOST_STRESSES = MAX_STRESSES
MOST_MODES = MAX_MODES
MOST_STEPS = MAX_STEPS
MOST_TIMES = MAX_TIMES
MOST_UNCERTAIN_VALUES = MAX_UNCERTAIN_VALUES
MOST_CELLS = MAX_CELLS
