"""The ways to judge a plan. A new one is a file beside these and a line in `altplan.catalog`."""
