"""`pareto`: the front of precision against failures, duration or cost."""
