"""The most that one request may ask for. Each is well above real use."""

MAX_REPLICATES = 1_000_000_000
MAX_POPULATION = 1_000
MAX_GENERATIONS = 10_000
MAX_WORDS = 32
"""Of one category."""
MAX_GROUPS = 256
MAX_UNITS = 10_000_000
MAX_SIMULATED_UNITS = 1_000_000
"""In one simulated test; a tenth as many under a changing stress."""
MAX_SETTINGS = 5_000
"""Combinations of fixed levels, with a range counted as three."""
MAX_STRESSES = 6
MAX_MODES = 6
MAX_PHASES = 50
"""Of a mission, or parts of a fleet."""
MAX_STEPS = 50
MAX_TIMES = 500
"""Readouts or inspections in a group."""
MAX_UNCERTAIN_VALUES = 10
MAX_CELLS = 2_000
"""Rows of a comparison or of a sensitivity table."""
