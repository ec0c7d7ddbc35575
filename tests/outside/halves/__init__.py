"""`halves`: half the units at the highest level, and half at a share of the way to it."""
