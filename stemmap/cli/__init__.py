"""The command line: one thin module per command, and the only layer that prints."""
