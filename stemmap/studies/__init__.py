"""The designs of the four papers, one module each."""
