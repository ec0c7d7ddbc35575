"""`sensitivity`: what it costs to keep a plan when the planning values are wrong."""
