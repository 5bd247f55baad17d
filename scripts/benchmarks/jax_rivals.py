"""Our two kinds of network as a JAX user would write them, with `vmap` and `scan`.

Usage: jax_rivals.py layered | jax_rivals.py tmaze POPULATION.npz
Each line on stdin asks for one round. The answer is its work per core-second, and a mean score.
"""

import itertools
import sys
import time

import jax
import jax.numpy as jnp
import numpy as np

SIZES, STEPS, INDIVIDUALS = (28, 128, 64, 8), 1000, 4
TRIALS, END = 200, 6  # Of the double maze, whose far end is its segment 6.


def layered_lifetime(rules, key):
    def step(state, _):
        weights, outputs = state
        pre, learned = jnp.resize(outputs, SIZES[0]) + 0.1, []
        for w, (eta, a, b, c, d) in zip(weights, rules, strict=True):
            post = jnp.tanh(w @ pre)
            y = post[:, None]
            learned.append(w + eta * (a * pre * y + b * pre + c * y + d))
            pre = post
        return (learned, pre), pre[0]

    weights = [jax.random.uniform(key, rule.shape[1:], minval=-0.1, maxval=0.1) for rule in rules]
    return jax.lax.scan(step, (weights, jnp.zeros(SIZES[-1])), length=STEPS)[1].sum()


def maze_lifetime(weights, is_modulatory, rule, high_ends, key):
    connected, (a, b, c, d, eta) = (weights != 0) & ~is_modulatory, rule

    def update(state, noise):
        w, outputs, trial, segment, tick, path, veered, score = state
        at_turn, at_end = (segment % 2 == 0) & (segment % END != 0), segment == END
        reward = at_end * jnp.where(path == high_ends[trial], 1.0, 0.2)
        senses = jnp.array([1.0, at_turn, segment == 0, at_end, reward])
        pre = jnp.concatenate([senses + noise[:5], outputs])
        post = jnp.tanh(w @ (pre * ~is_modulatory) / 2) + noise[5:]
        gate, y = jnp.tanh(w @ (pre * is_modulatory) / 2)[:, None], post[:, None]
        w = jnp.clip(w + connected * gate * eta * (a * pre * y + b * pre + c * y + d), -10, 10)

        turns, right, leaving = abs(post[0]) > 1 / 3, post[0] > 1 / 3, tick == 2
        veered |= turns
        crashed = leaving & jnp.where(at_turn, ~turns, (segment % 2 == 1) & veered)
        turning, returning = leaving & at_turn, segment > END
        lost = turning & returning & ~crashed & (right == path % 2)
        path = jnp.where(turning, jnp.where(returning, path // 2, 2 * path + right), path)
        over = crashed | lost | (leaving & (segment == 2 * END - 1))
        score += (trial < TRIALS) * (leaving * reward - 0.4 * crashed - 0.3 * lost)
        walker = trial + over, ~over * (segment + leaving), (tick + 1) % 3, ~over * path
        return (w, post, *walker, veered & ~leaving, score), None

    shape = TRIALS * 2 * END * 3, weights.shape[1]
    noise = jax.random.uniform(key, shape, minval=-0.01, maxval=0.01)
    born = weights, jnp.zeros(len(weights)), 0, 0, 0, 0, False, 0.0
    return jax.lax.scan(update, born, noise)[0][-1]


def layered():
    """Few individuals at a time is JAX's fastest, since they stay in the cache."""
    shapes = [(INDIVIDUALS, 5, post, pre) for pre, post in itertools.pairwise(SIZES)]
    rules = [0.05 * jax.random.normal(jax.random.key(1), shape) for shape in shapes]
    keys, live = (
        jax.random.split(jax.random.key(2), INDIVIDUALS),
        jax.jit(jax.vmap(layered_lifetime)),
    )
    work = 30 * STEPS * sum(rule.size // 5 for rule in rules)
    return lambda: [live(rules, keys) for _ in range(30)], work


def tmaze(file):
    arrays = [jnp.asarray(each) for each in np.load(file).values()]
    keys = jax.random.split(jax.random.key(1), len(arrays[0]))
    live = jax.jit(jax.vmap(maze_lifetime, (0, 0, 0, None, 0)))
    return lambda: live(*arrays, keys), len(keys)


if __name__ == "__main__":
    run, work = {"layered": layered, "tmaze": tmaze}[sys.argv[1]](*sys.argv[2:])
    for _ in sys.stdin:
        started = time.process_time()
        scores = np.asarray(run())
        print(work / (time.process_time() - started), scores.mean(), flush=True)
