"""The density estimators and their catalogue."""
