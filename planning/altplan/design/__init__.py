"""The plans that a test allows: its constraints, its families of designs, and whole units."""
