"""Results for people to read. Nothing here computes; it all works from the JSON of a result."""
