"""The figures of a whole stand from the trees measured, for field sheets and virtual surveys."""
