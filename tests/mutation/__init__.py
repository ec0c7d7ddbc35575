"""Measures how many one-line changes to the statistics the tests notice: `python -m tests.mutation --help`."""
