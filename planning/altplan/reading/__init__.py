"""From the blocks of a request to the objects of the mathematics, which does not know the request format."""
