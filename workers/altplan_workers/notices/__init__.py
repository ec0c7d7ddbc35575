"""Sending notices: by `webhook` and by `mail`, to where the operator allows. The `courier` works through those due."""

TIMEOUT_SECONDS = 10
"""How long a receiver may keep silent."""
