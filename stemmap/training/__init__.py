"""Training the calibrated estimator: populations, their virtual surveys, and the fit."""
