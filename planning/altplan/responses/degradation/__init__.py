"""A measurement that drifts towards a threshold: the second response."""
