"""Files to maps and samples, and results to files."""
