"""Algorithms that the spaces share. None of them knows a space."""
