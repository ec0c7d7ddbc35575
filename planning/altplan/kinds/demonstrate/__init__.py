"""`demonstrate`: a pass-or-fail test of a requirement, with the shape and the acceleration taken as given."""
