"""The time to failure as the response."""
