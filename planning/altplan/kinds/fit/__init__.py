"""`fit`: the model that life data support, the target with its intervals, and a ranking of other models."""
