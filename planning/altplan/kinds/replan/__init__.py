"""`replan`: the best use of the units and time that remain, given the data so far."""
