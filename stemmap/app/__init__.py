"""`stemmap app`: the library behind a page in the user's own browser."""
