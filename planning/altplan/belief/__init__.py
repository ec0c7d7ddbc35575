"""What is believed about the planning values: a point, ranges or a prior."""
