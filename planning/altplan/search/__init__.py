"""Finding the best design, and proving that it is."""
