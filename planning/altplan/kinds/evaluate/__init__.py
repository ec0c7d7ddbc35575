"""`evaluate`: the metrics of a given plan."""
