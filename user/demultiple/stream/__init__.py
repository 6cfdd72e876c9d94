"""Carrying gathers from files, through a method, to files."""
