"""Fitting the network to examples, with JAX and Optax."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from stemmap.base.types import Floats, Progress
from stemmap.estimators.inputs import SIZE_SUMMARIES
from stemmap.estimators.network import LEVELS, NetworkShape, outputs
from stemmap.training.examples import Examples

_DESIGNS_A_STEP, _STEPS_AT_ONCE = 96, 250
_RATE = 7e-3
# How much more a bias counts than scatter on a random or planted pattern.
_EVEN_BIAS = 4.0
# No error counts as if its survey were surer than this, or exact grids would take all the effort.
_LEAST_SPREAD = 0.03
# Keeps a design's weight finite where its few replicates happen to be right.
_LEAST_DEVIANCE = 0.15
# In standard deviations, of a normal distribution's 80% interval.
_WIDTH_AT_80 = 2.56
# The share of the examples that count as too strange to answer.
_STRANGE = 2e-4


def fit(
    examples: Sequence[Examples],
    shape: NetworkShape,
    populations: int,
    seed: int,
    progress: Progress,
) -> dict[str, np.ndarray]:
    """The arrays of a `Network`."""
    summaries, targets, is_even = map(np.concatenate, zip(*examples, strict=True))
    usable = np.isfinite(targets)
    steps = _STEPS_AT_ONCE * math.ceil(shape.steps * populations / _STEPS_AT_ONCE)
    ranges = _input_ranges(summaries[usable])
    inputs = np.where(usable[..., None], (summaries - ranges["mean"]) / ranges["scale"], 0)
    data = tuple(map(jnp.asarray, (inputs, np.nan_to_num(targets), usable, is_even)))
    rng = np.random.default_rng(seed)
    weights = _start(inputs.shape[-1], shape.units, rng)
    rate = optax.warmup_cosine_decay_schedule(0, _RATE, steps // 50, steps, _RATE / 500)
    # With inputs as correlated as these, Muon needs a tenth of Adam's steps.
    descent = optax.contrib.muon(rate, weight_decay=shape.decay)
    optimiser = optax.chain(optax.clip_by_global_norm(2.0), descent)

    @jax.jit
    def advance(state: Any, batches: Any, data: Any) -> Any:
        def step(state: Any, batch: Any) -> tuple[Any, None]:
            weights, memory = state
            slopes = jax.grad(_loss)(weights, *(part[batch] for part in data))
            changes, memory = optimiser.update(slopes, memory, weights)
            return (optax.apply_updates(weights, changes), memory), None

        return jax.lax.scan(step, state, batches)[0]

    state = weights, optimiser.init(weights)
    for done in range(0, steps, _STEPS_AT_ONCE):
        progress("Training", done, steps)
        batches = rng.integers(len(inputs), size=(_STEPS_AT_ONCE, _DESIGNS_A_STEP))
        state = jax.block_until_ready(advance(state, batches, data))
    return {name: np.asarray(values, float) for name, values in (state[0] | ranges).items()}


def _start(inputs: int, units: int, rng: np.random.Generator) -> dict[str, Any]:
    count = 2 + 2 * len(LEVELS)
    return {
        "w1": rng.normal(0, inputs**-0.5, (inputs, units)),
        "w2": rng.normal(0, units**-0.5, (units, units)),
        "w3": np.zeros((units, count)),
        "skip": np.zeros((inputs, count)),
        "b1": np.zeros(units),
        "b2": np.zeros(units),
        "b3": np.array([0.0, 0.0] + [-1.0] * (count - 2)),
    }


def _loss(weights: Any, inputs: Any, targets: Any, usable: Any, is_even: Any) -> Any:
    """Of a batch of surveys, [design, replicate]. Errors are in units of each one's own spread."""
    middle, down, up = outputs(weights, inputs, jnp)
    spread = jax.lax.stop_gradient(down[..., 0] + up[..., 0]) / _WIDTH_AT_80
    spread = jnp.hypot(spread, _LEAST_SPREAD)
    log_ratio = middle - targets
    # Past e times the truth the error goes on in a straight line, which keeps steps finite.
    error = jnp.expm1(jnp.minimum(log_ratio, 1)) + jnp.e * jnp.maximum(log_ratio - 1, 0)
    of_estimates = _by_root_of_design(jnp.where(usable, error - log_ratio, 0) / spread**2)
    of_limits = jnp.where(usable, _limits_loss(log_ratio, down, up), 0) / spread
    even_errors = jnp.where(is_even & usable.all(axis=1, keepdims=True), error, 0)
    of_bias = _squared_bias(even_errors / spread.mean(axis=1, keepdims=True))
    return (of_estimates.sum() + (of_limits.sum() + _EVEN_BIAS * of_bias.sum()) / 2) / usable.size


def _by_root_of_design(deviances: Any) -> Any:
    """Each design counts by the root of its mean deviance, so a few odd forests do not rule."""
    means = jax.lax.stop_gradient(deviances.mean(axis=1, keepdims=True))
    # A survey that errs by its own spread has a deviance of a half, and keeps a weight of 1.
    return deviances * jnp.sqrt((0.5 + _LEAST_DEVIANCE) / (means + _LEAST_DEVIANCE))


def _limits_loss(log_ratio: Any, down: Any, up: Any) -> Any:
    """The pinball loss, which is least where each limit is passed as often as it should be."""
    tails = (1 - LEVELS) / 2
    too_high = jax.lax.stop_gradient(log_ratio)[..., None]
    pinball = sum(
        jnp.maximum(-tails * beyond, (1 - tails) * beyond)
        for beyond in (too_high - down, -too_high - up)
    )
    return (pinball / tails**0.5).sum(axis=-1)


def _squared_bias(errors: Any) -> Any:
    """Summed over the replicates. Products of different replicates' errors average to it."""
    return (errors.sum(axis=1) ** 2 - (errors**2).sum(axis=1)) / (errors.shape[1] - 1)


def _input_ranges(summaries: Floats) -> dict[str, Floats]:
    """How the summaries are scaled, and the box and the ellipsoid that hold nearly all of them."""
    mean = summaries.mean(axis=0, dtype=float).astype(np.float32)
    scale = np.maximum(summaries.std(axis=0, dtype=float), 1e-3).astype(np.float32)
    inputs = (summaries - mean) / scale
    # Odd sizes are no reason to give no number.
    of_distances = inputs[:, :-SIZE_SUMMARIES]
    variances, axes = np.linalg.eigh(np.cov(of_distances, rowvar=False))
    whitening = (axes / np.sqrt(variances + 1e-3)).astype(np.float32)
    distances = np.square(of_distances @ whitening).sum(axis=1)
    return {
        "mean": mean,
        "scale": scale,
        "lowest": inputs.min(axis=0) - 0.05,
        "highest": inputs.max(axis=0) + 0.05,
        "whitening": whitening,
        "furthest": np.quantile(distances, 1 - _STRANGE),
    }
