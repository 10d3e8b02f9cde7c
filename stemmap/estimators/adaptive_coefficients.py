"""The weights of `adaptive`, as scripts/fit_adaptive.py wrote them."""

INTERCEPTS = [0.0, -1.7588, 0.943]
SLOPES = [
    [0.0, 0.0, 0.0, 0.0],
    [1.6158, 0.1062, 0.2167, -3.1992],
    [-1.7092, 6.9811, 4.5791, -22.4265],
]
LOWEST = [-3.469, -0.5456, -1.279, 0.0007]
HIGHEST = [3.3859, 4.9075, 2.2885, 1.697]
