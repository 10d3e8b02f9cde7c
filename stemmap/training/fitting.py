"""Fitting the network to examples, with JAX and Optax."""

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

_DESIGNS_A_STEP, _STEPS_AT_ONCE = 48, 250
_RATE = 3e-3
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
    usable, steps = np.isfinite(targets), round(shape.steps * populations)
    limits = _limits(summaries[usable])
    inputs = np.where(usable[..., None], (summaries - limits["mean"]) / limits["scale"], 0)
    data = tuple(map(jnp.asarray, (inputs, np.nan_to_num(targets), usable, is_even)))
    rng = np.random.default_rng(seed)
    weights = _start(inputs.shape[-1], shape.units, rng)
    rate = optax.warmup_cosine_decay_schedule(0, _RATE, steps // 50 + 1, steps + 1, _RATE / 500)
    descent = optax.adamw(rate, weight_decay=shape.decay)
    optimiser = optax.chain(optax.clip_by_global_norm(2.0), descent)

    @jax.jit
    def advance(state: Any, batches: Any, data: Any) -> Any:
        def step(state: Any, batch: Any) -> tuple[Any, None]:
            weights, memory = state
            slopes = jax.grad(_loss)(weights, shape.even_bias, *(part[batch] for part in data))
            changes, memory = optimiser.update(slopes, memory, weights)
            return (optax.apply_updates(weights, changes), memory), None

        return jax.lax.scan(step, state, batches)[0]

    state = weights, optimiser.init(weights)
    for done in range(0, steps, _STEPS_AT_ONCE):
        progress("Training", done, steps)
        batches = rng.integers(len(inputs), size=(_STEPS_AT_ONCE, _DESIGNS_A_STEP))
        state = jax.block_until_ready(advance(state, batches, data))
    return {name: np.asarray(values, float) for name, values in (state[0] | limits).items()}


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


def _loss(
    weights: Any, even_bias: float, inputs: Any, targets: Any, usable: Any, is_even: Any
) -> Any:
    """Least where estimate / truth averages 1 and each limit is passed as often as it should be."""
    middle, down, up = outputs(weights, inputs, jnp)
    spread = jax.lax.stop_gradient(down[..., 0] + up[..., 0]) / 2.56
    tails, miss = (1 - LEVELS) / 2, jax.lax.stop_gradient(targets - middle)[..., None]
    pinball = sum(
        jnp.maximum(-tails * beyond, (1 - tails) * beyond) for beyond in (-miss - down, miss - up)
    )
    # Past e times the truth the deviance goes on in a straight line, which keeps steps finite.
    log_ratio = middle - targets
    error = jnp.expm1(jnp.minimum(log_ratio, 1)) + jnp.e * jnp.maximum(log_ratio - 1, 0)
    each = (pinball / tails**0.5).sum(axis=-1) / spread / 2 + (error - log_ratio) / spread**2
    # Products of different replicates' errors average to the squared bias.
    even = jnp.where(is_even & usable.all(axis=1, keepdims=True), error, 0)
    even /= spread.mean(axis=1, keepdims=True)
    bias = (even.sum(axis=1) ** 2 - (even**2).sum(axis=1)) / (even.shape[1] - 1)
    return (jnp.where(usable, each, 0).sum() + even_bias * bias.sum() / 2) / usable.size


def _limits(summaries: Floats) -> dict[str, Floats]:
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
