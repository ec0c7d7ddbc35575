"""`size`: the fewest units, the shortest test or the least cost that meets a goal for precision."""
