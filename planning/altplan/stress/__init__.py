"""Stresses: their relationships to life, the terms of a model, and profiles in time."""
