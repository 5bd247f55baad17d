"""The champions of the tasks of episodes and of patterns, and their static rivals."""

import numpy as np
import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment
from tests.models.learning.helpers import SEEDS, task

# For each champion, a score that it must beat, and the most that is possible without learning.
BOUNDS = {
    "dark-room": (13, 0.25),
    "dark-room-map": (13, 0.25),
    "random-mdp": (161, 100),
    "random-mdp-long": (2020, 1000),
    "sparse-mdp": (325, 250),
    "cue-reward": (14, 0),
    "familiarity": (90, 67.1),
    "principal-component": (97.2, 42.4),
}


def replayed(name, **options):
    return evoplastic.replay(name, workers=1, **options)


@pytest.mark.parametrize("name", BOUNDS)
def test_a_champion_replays_to_its_stored_score(name):
    least, _ = BOUNDS[name]
    stored = evoplastic.load_genome(name).origin.test_score
    assert replayed(name).mean == stored > least


@pytest.mark.parametrize("name", BOUNDS)
def test_a_champion_needs_its_plasticity(name):
    _, unlearned = BOUNDS[name]
    scores = replayed(name, lifetimes=1000, lesions=["plasticity"]).scores
    standard_error = scores.std() / np.sqrt(scores.size)
    assert scores.mean() < unlearned + 3.3 * standard_error


@pytest.mark.parametrize("name", ["dark-room", "dark-room-map"])
def test_the_dark_room_s_champions_do_not_read_their_coordinates(name):
    intact = replayed(name, lifetimes=200)
    blind = replayed(name, lifetimes=200, lesions=["x", "y"])
    assert np.array_equal(blind.scores, intact.scores)


def test_familiarity_s_champion_also_knows_shorter_intervals():
    assert replayed("familiarity", lifetimes=50, overrides={"task.interval": 3}).mean > 95


@pytest.mark.parametrize(
    ("study", "rival"),
    [("cue-reward-recurrence", "recurrent-small"), ("familiarity-recurrence", "recurrent")],
)
def test_a_static_rival_has_as_many_genes_and_lifetimes_as_the_plastic_network(study, rival):
    conditions = load_experiment(study).conditions
    plastic = conditions["plastic"]
    static = conditions[rival]

    assert static.task.encoding.blueprint.size >= plastic.task.encoding.blueprint.size
    assert static.search.lifetimes >= plastic.search.lifetimes


def test_a_static_delay_line_solves_familiarity_at_one_interval():
    """So what the static networks lack is a way for evolution to get there, and not the size."""
    controller = {
        "name": "layered",
        "inputs": ["bit*"],
        "hidden": [12],
        "neuron": "relu",
        "recurrent": True,
        "biases": True,
        "rule": "none",
    }
    world = task("familiarity", controller)
    genome = np.zeros(world.encoding.blueprint.size, np.float32)
    genes = world.encoding.groups(genome)

    bits = 25
    from_bits = genes["layer1.weights"][:, :bits]
    from_neurons = genes["layer1.weights"][:, bits:]

    # Neuron 0 turns a pattern into one positive number, which neurons 1 to 9 pass along.
    projection = np.random.default_rng(1).uniform(-1, 1, bits)
    from_bits[0] = projection
    genes["layer1.biases"][0] = bits
    from_neurons[1:10, :9] = np.eye(9)

    # The last two say by how much the new number lies above or below that of ten steps before.
    for neuron, sign in ((10, 1), (11, -1)):
        from_bits[neuron] = sign * projection
        genes["layer1.biases"][neuron] = sign * bits
        from_neurons[neuron, 9] = -sign
        genes["layer2.weights"][0, neuron] = -1
    genes["layer2.biases"][0] = 0.001

    assert world.evaluate(np.tile(genome, (20, 1)), SEEDS[:20]).mean() > 99

    with pytest.raises(ValueError, match="one seed, but 1 got 20"):
        world.evaluate(genome[np.newaxis], SEEDS[:20])
