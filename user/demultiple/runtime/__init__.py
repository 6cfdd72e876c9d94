"""Array types, compiled loops and threads."""
