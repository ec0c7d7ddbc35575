"""Spaces of designs: each knows how to find its best member, and what can be proved about it."""
