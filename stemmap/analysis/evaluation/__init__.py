"""Which estimator to trust on a mapped plot: virtual surveys, their accuracy and a ranking."""
