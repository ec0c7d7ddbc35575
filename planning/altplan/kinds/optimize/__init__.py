"""`optimize`: the best plan, its proof, and a check by simulation."""
