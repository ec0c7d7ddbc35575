"""`simulate`: draw tests of a given plan, and fit each."""
