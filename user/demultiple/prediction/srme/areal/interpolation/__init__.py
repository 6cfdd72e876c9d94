"""Traces between any two places on the sea surface, from those that were recorded."""
