"""`check`: how a file would be read, with every problem in it and its tidy form."""
