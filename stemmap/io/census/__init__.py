"""From the rows of a census to its live trees, with an account of every row."""
