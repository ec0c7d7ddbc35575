"""The most that one request may ask for. Each is well above real use."""

MOST_REPLICATES = 1_000_000_000
MOST_POPULATION = 1_000
MOST_GENERATIONS = 10_000
MOST_GROUPS = 256
MOST_UNITS = 10_000_000
MOST_SIMULATED_UNITS = 1_000_000
"""In one simulated test; a tenth as many under a changing stress."""
MOST_SETTINGS = 5_000
"""Combinations of fixed levels, with a range counted as three."""
MOST_STRESSES = 6
MOST_MODES = 6
MOST_STEPS = 50
MOST_TIMES = 500
"""Readouts or inspections in a group."""
MOST_UNCERTAIN_VALUES = 10
MOST_CELLS = 2_000
"""Rows of a comparison or of a sensitivity table."""
