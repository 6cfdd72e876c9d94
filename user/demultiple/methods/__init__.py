"""Subtraction methods: one gather in, one result out."""
