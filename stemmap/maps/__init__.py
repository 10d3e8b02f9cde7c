"""Stem maps: real, bundled and simulated."""
