"""Transforms that spread a panel over more coefficients than it has samples, and bring it back."""
