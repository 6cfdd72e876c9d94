"""Judging a subtraction, in numbers and pictures."""
