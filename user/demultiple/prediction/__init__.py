"""Predicting multiples, for users who have no model yet."""
