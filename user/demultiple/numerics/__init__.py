"""Transforms and solvers. Arrays in, arrays out; time is the last axis."""
