"""Measure small plastic networks in JAX, with the world inside `scan` and `vmap` over lifetimes.

benchmark_small_networks.py starts this in JAX's own environment, and has the same four jobs.

Usage: python jax_small_networks.py JOB GENES.npy

Each line on stdin asks for one round. The answer is its steps per core-second at the best batch
size, and the mean score.
"""

import sys
import time

import jax
import jax.numpy as jnp
import numpy as np

BATCH_SIZES = (16, 64, 256, 1024, 4096)
SECONDS_TO_COMPARE_SIZES = 0.2
SECONDS_PER_ROUND = 0.5

ARMS = 5
PULLS = 100


def bandit(genes, key):
    """The shipped `bernoulli-bandit` rule."""
    birth_weight, prior, hope, bonus, haste = genes
    prior = jnp.exp(prior)
    haste = jnp.exp(haste) / 100

    arms_key, luck_key = jax.random.split(key)
    probabilities = jax.random.uniform(arms_key, (ARMS,))

    def pull(state, luck):
        w, pulls, wins, age = state
        post = jax.nn.one_hot(jnp.argmax(w), ARMS)
        reward = (luck < post @ probabilities).astype(float)

        age += 1
        pulls += post
        wins += post * reward
        count = pulls + prior
        w = (wins + prior * hope) / count + bonus * (1 - (age * haste) ** 2) / jnp.sqrt(count)
        return (w, pulls, wins, age), reward

    at_birth = (jnp.full(ARMS, birth_weight), jnp.zeros(ARMS), jnp.zeros(ARMS), 0.0)
    _, rewards = jax.lax.scan(pull, at_birth, jax.random.uniform(luck_key, (PULLS,)))
    return rewards.sum()


CART_STEPS = 100
CART_HIDDEN = 16


def push_cart(cart, push):
    position, speed, angle, spin = cart
    sine = jnp.sin(angle)
    cosine = jnp.cos(angle)

    force = (10 * push + 0.05 * spin * spin * sine) / 1.1
    turning = (9.8 * sine - cosine * force) / (0.5 * (4 / 3 - cosine * cosine / 11))
    acceleration = force - 0.05 * turning * cosine / 1.1

    # A tuple, because XLA is slower with one array that it has to take apart in each step.
    return (
        position + 0.02 * speed,
        speed + 0.02 * acceleration,
        angle + 0.02 * spin,
        spin + 0.02 * turning,
    ), cosine


def abcd(w, rule, pre, post):
    eta, a, b, c, d = rule
    post = post[:, None]
    return w + eta * (a * pre * post + b * pre + c * post + d)


def cart(genes, key):
    """A cart and pole under 4-16-1 neurons, with ABCD for each synapse."""
    first_genes, second_genes = jnp.split(genes, [1 + 5 * 4 * CART_HIDDEN])
    first_rule = first_genes[1:].reshape(5, CART_HIDDEN, 4)
    second_rule = second_genes[1:].reshape(5, 1, CART_HIDDEN)

    def step(state, _):
        cart, first, second = state
        inputs = jnp.stack(cart)
        hidden = jnp.tanh(first @ inputs)
        output = jnp.tanh(second @ hidden)

        first = abcd(first, first_rule, inputs, hidden)
        second = abcd(second, second_rule, hidden, output)
        cart, reward = push_cart(cart, output[0])
        return (cart, first, second), reward

    at_birth = (
        tuple(jax.random.uniform(key, (4,), minval=-0.05, maxval=0.05)),
        jnp.full((CART_HIDDEN, 4), first_genes[0]),
        jnp.full((1, CART_HIDDEN), second_genes[0]),
    )
    _, rewards = jax.lax.scan(step, at_birth, length=CART_STEPS)
    return rewards.sum()


ROOM_SIZE = 9
PLACES = ROOM_SIZE**2
CENTRE = PLACES // 2
EPISODES = 20
EPISODE_STEPS = 20
MOVES = np.array([(-1, 0), (1, 0), (0, -1), (0, 1), (0, 0)])


def room_successors():
    """Return the next place for each place and action."""
    y, x = np.divmod(np.arange(PLACES)[:, None], ROOM_SIZE)
    next_x = np.clip(x + MOVES[:, 0], 0, ROOM_SIZE - 1)
    next_y = np.clip(y + MOVES[:, 1], 0, ROOM_SIZE - 1)
    return jnp.array(next_y * ROOM_SIZE + next_x)


def dark_room(genes, key):
    """Q(λ) with replacing traces. The place cells are one-hot, so a drive is looked up."""
    birth_weights = genes[:-3].reshape(len(MOVES), PLACES).T
    eta, gamma, decay = genes[-3:]

    goal = jax.random.randint(key, (), 0, PLACES)
    successors = room_successors()

    def step(state, ends_episode):
        w, trace, place = state
        drives = w[place]
        action = jnp.argmax(drives)

        reached = successors[place, action]
        reward = (reached == goal).astype(float)
        next_place = jnp.where(ends_episode, CENTRE, reached)

        was_taken = (jnp.arange(PLACES)[:, None] == place) & (jnp.arange(len(MOVES)) == action)
        trace = jnp.where(was_taken, 1.0, decay * trace)
        w += eta * (reward + gamma * w[next_place].max() - drives[action]) * trace
        return (w, trace, next_place), reward

    episode_ends = jnp.arange(1, EPISODES * EPISODE_STEPS + 1) % EPISODE_STEPS == 0
    at_birth = (birth_weights, jnp.zeros_like(birth_weights), CENTRE)
    _, rewards = jax.lax.scan(step, at_birth, episode_ends)
    return rewards.sum() / EPISODES


FEATURES = 16
PAIRS = 6
REPEATS = 6
HARLOW_INPUTS = 4 + 2 * FEATURES
HARLOW_HIDDEN = 12
HARLOW_UNITS = HARLOW_INPUTS + HARLOW_HIDDEN + 2


def harlow(genes, key):
    """The shipped `harlow` network, whose first layer does not learn."""
    sizes = [HARLOW_HIDDEN * HARLOW_INPUTS, 5 + HARLOW_UNITS, 2 * HARLOW_HIDDEN, 5]
    first, _, w_birth, rule, m_weights = jnp.split(genes, np.cumsum(sizes))
    first = first.reshape(HARLOW_HIDDEN, HARLOW_INPUTS)
    w_birth = w_birth.reshape(2, HARLOW_HIDDEN)
    keep, a, b, c, d = rule

    # What is shown does not depend on the choices, so it is drawn, and weighted, all at once.
    objects_key, sides_key = jax.random.split(key)
    objects = jax.random.rademacher(objects_key, (PAIRS, 2 * FEATURES), float).repeat(REPEATS, 0)
    sides = jax.random.bernoulli(sides_key, shape=(PAIRS * REPEATS,))
    shown = jnp.where(sides[:, None], jnp.roll(objects, FEATURES, axis=1), objects)
    shown_drives = shown @ first[:, 4:].T
    shown_modulations = shown @ m_weights[4:HARLOW_INPUTS]

    def trial(state, given):
        change, pre, post, reward = state
        shown_drive, shown_modulation, side, is_first = given
        feedback = jnp.concatenate([jnp.array([1.0, reward]), post])

        neurons = jnp.concatenate([pre, post])
        total = shown_modulation + m_weights[:4] @ feedback + m_weights[HARLOW_INPUTS:] @ neurons
        m = jnp.where(is_first, 0.0, jnp.tanh(total))
        hebbian = a * pre * post[:, None] + b * pre + c * post[:, None] + d
        change = keep * change + m * hebbian

        hidden = jnp.tanh(shown_drive + first[:, :4] @ feedback)
        choice = jnp.argmax((w_birth + change) @ hidden)
        reward = (choice == side).astype(float)
        return (change, hidden, jax.nn.one_hot(choice, 2), reward), reward

    at_birth = (jnp.zeros_like(w_birth), jnp.zeros(HARLOW_HIDDEN), jnp.zeros(2), 0.0)
    given = (shown_drives, shown_modulations, sides, jnp.arange(PAIRS * REPEATS) == 0)
    _, rewards = jax.lax.scan(trial, at_birth, given)
    return rewards.sum()


JOBS = {
    "bandit": (bandit, PULLS),
    "cart": (cart, CART_STEPS),
    "dark-room": (dark_room, EPISODES * EPISODE_STEPS),
    "harlow": (harlow, PAIRS * REPEATS),
}


def measure(evaluate, genome, batch_size, seconds):
    """Return the lifetimes per core-second, and their mean score."""
    genomes = jnp.tile(genome, (batch_size, 1))
    keys = jax.random.split(jax.random.key(1), batch_size)
    scores = evaluate(genomes, keys).block_until_ready()  # This may compile.

    started = time.process_time()
    lifetimes = 0
    while time.process_time() - started < seconds:
        evaluate(genomes, keys).block_until_ready()
        lifetimes += batch_size
    return lifetimes / (time.process_time() - started), scores.mean()


def main() -> None:
    lifetime, steps = JOBS[sys.argv[1]]
    genome = jnp.array(np.load(sys.argv[2]))
    evaluate = jax.jit(jax.vmap(lifetime))

    trials = {
        size: measure(evaluate, genome, size, SECONDS_TO_COMPARE_SIZES) for size in BATCH_SIZES
    }
    best_size = max(trials, key=lambda size: trials[size][0])
    _, mean_score = trials[max(BATCH_SIZES)]

    for _ in sys.stdin:
        lifetimes_per_second, _ = measure(evaluate, genome, best_size, SECONDS_PER_ROUND)
        print(lifetimes_per_second * steps, mean_score, flush=True)


if __name__ == "__main__":
    main()
