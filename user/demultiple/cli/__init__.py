"""The command-line frame that every program stands on."""
