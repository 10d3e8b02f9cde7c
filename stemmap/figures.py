"""Every figure of the report, as a function that returns a matplotlib figure."""
