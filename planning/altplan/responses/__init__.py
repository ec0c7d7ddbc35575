"""What is observed of a unit. Each response supplies a group's information, its sampler and its likelihood."""
