"""Count the generations that evosax needs to solve a test function.

benchmark_strategies.py starts this in evosax's own environment. It reads the JSON list
[shape, genome, search, goal, runs] on stdin, and prints a JSON list with the generation in which
each run reached the goal, or null.
"""

import json
import sys

import jax
import jax.numpy as jnp
import optax
from evosax.algorithms import PGPE, Open_ES


def cost(shape: str, points: jax.Array) -> jax.Array:
    """Return the sphere function or Rosenbrock's, over the last axis."""
    if shape == "sphere":
        return jnp.sum(points * points, axis=-1)

    current = points[..., :-1]
    following = points[..., 1:]
    return jnp.sum(100 * (following - current**2) ** 2 + (1 - current) ** 2, axis=-1)


def costs_of_the_mean(shape: str, genome: dict, search: dict, seed: jax.Array) -> jax.Array:
    """Run one search, and return the cost of its mean in each generation."""
    start = jnp.full(genome["length"], genome["start"])
    rate = optax.exponential_decay(search["learning_rate"], 1, search["learning_rate_decay"])

    if search["algorithm"] == "pgpe":
        strategy = PGPE(search["population"], start, optax.adam(rate))
        parameters = strategy.default_params.replace(std_init=search["sigma"])
    else:
        sigma = optax.exponential_decay(search["sigma"], 1, search["sigma_decay"])
        antithetic = True
        strategy = Open_ES(search["population"], start, antithetic, optax.adam(rate), sigma)
        parameters = strategy.default_params

    def run_generation(state, key):
        samples, state = strategy.ask(key, state, parameters)
        next_state, _ = strategy.tell(key, samples, cost(shape, samples), state, parameters)
        return next_state, cost(shape, state.mean)

    keys = jax.random.split(jax.random.key(seed), search["generations"])
    first_state = strategy.init(keys[0], start, parameters)
    _, costs = jax.lax.scan(run_generation, first_state, keys)
    return costs


def main() -> None:
    shape, genome, search, goal, runs = json.load(sys.stdin)
    run_all = jax.vmap(lambda seed: costs_of_the_mean(shape, genome, search, seed))

    generations: list[int | None] = []
    for costs in run_all(jnp.arange(runs)):
        is_solved = costs < goal
        if is_solved.any():
            generations.append(int(is_solved.argmax()))
        else:
            generations.append(None)

    print(json.dumps(generations))


if __name__ == "__main__":
    main()
