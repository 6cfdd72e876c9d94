"""Whether the multiples went and the primaries stayed, judged from the data and the result alone."""
