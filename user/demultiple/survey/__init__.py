"""What traces mean: their kinds, their geometry, their gathers and their partners in a model."""
