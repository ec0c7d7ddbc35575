"""What studies are made of: the problem, the rounds of work, and the stages that they share."""
