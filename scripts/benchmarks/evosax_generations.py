"""For benchmark_strategies.py: the generations that evosax needs to solve a problem, by seed."""

import json
import sys

import jax
import jax.numpy as jnp
import optax
from evosax.algorithms import PGPE, Open_ES


def cost(shape: str, x: jax.Array) -> jax.Array:
    if shape == "sphere":
        return jnp.sum(x * x, axis=-1)
    return jnp.sum(100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2, axis=-1)


def costs_of_the_mean(shape: str, genome: dict, search: dict, seed: jax.Array) -> jax.Array:
    start = jnp.full(genome["length"], genome["start"])
    rate = optax.exponential_decay(search["learning_rate"], 1, search["learning_rate_decay"])
    if search["algorithm"] == "pgpe":
        strategy = PGPE(search["population"], start, optax.adam(rate))
        parameters = strategy.default_params.replace(std_init=search["sigma"])
    else:
        sigma = optax.exponential_decay(search["sigma"], 1, search["sigma_decay"])
        strategy = Open_ES(search["population"], start, True, optax.adam(rate), sigma)
        parameters = strategy.default_params

    def generation(state, key):
        samples, state = strategy.ask(key, state, parameters)
        after, _ = strategy.tell(key, samples, cost(shape, samples), state, parameters)
        return after, cost(shape, state.mean)

    keys = jax.random.split(jax.random.key(seed), search["generations"])
    return jax.lax.scan(generation, strategy.init(keys[0], start, parameters), keys)[1]


if __name__ == "__main__":
    shape, genome, search, goal, runs = json.load(sys.stdin)
    costs = jax.vmap(lambda seed: costs_of_the_mean(shape, genome, search, seed))(jnp.arange(runs))
    print(json.dumps([int((c < goal).argmax()) if c.min() < goal else None for c in costs]))
