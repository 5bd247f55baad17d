"""Formulas against the algorithms that they are meant to be, and against their own definitions."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import evoplastic
from evoplastic.agents.divergence import Diverged
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian, update_weight
from tests.networks.layered.plain_network import agent


def stepped(inputs, outputs, /, genome=None, seed=0, **settings):
    """A network whose genes are given, or else are as in generation zero."""
    controller, encoding = agent(inputs, outputs, **settings)
    genes = encoding.create(np.ones(1, np.uint64))[0]
    for path, values in (genome or {}).items():
        encoding.groups(genes)[path][...] = values
    return controller.stepped(encoding, genes, seed)


STATES = 6
STATE_INPUTS = ["reward", *(f"state{number}" for number in range(STATES))]


def walk(network, rng, steps):
    """Let a network act in a random MDP. Yield each state, action, reward and next state."""
    successors = rng.integers(STATES, size=(STATES, len(network.outputs), 2))
    rewards = rng.normal(size=(STATES, len(network.outputs))).astype(np.float32)

    state = 0
    action = network.step([0, *np.eye(STATES)[state]]).argmax()
    for _ in range(steps):
        next_state = successors[state, action, rng.integers(2)]
        reward = rewards[state, action]
        next_action = network.step([reward, *np.eye(STATES)[next_state]]).argmax()

        yield state, action, reward, next_state
        state = next_state
        action = next_action


def test_q_learning_as_a_formula_is_the_textbook_s_table_bit_for_bit():
    settings = {"inputs": ["state*"], "birth": "zero", "output": "softmax"}
    network = stepped(STATE_INPUTS, 3, rule="q-learning", genes={"eta": 0.25}, **settings)
    alpha = np.float32(0.25)
    gamma = np.float32(0.9)

    table = np.zeros((STATES, 3), np.float32)
    for state, action, reward, next_state in walk(network, np.random.default_rng(1), 2000):
        target = reward + gamma * table[next_state].max()
        table[state, action] += alpha * (target - table[state, action])
        assert np.array_equal(network.weights[0].T, table)

    assert np.count_nonzero(table) > STATES


def test_actor_and_critic_are_the_textbook_s_tables():
    settings = {"inputs": ["state*"], "birth": "zero", "output": "softmax"}
    network = stepped(STATE_INPUTS, 3, rule="actor", critic={"genes": {"eta": 0.2}}, **settings)

    preferences = np.zeros((STATES, 3))
    values = np.zeros(STATES)
    for state, action, reward, next_state in walk(network, np.random.default_rng(2), 500):
        error = reward + 0.9 * values[next_state] - values[state]
        policy = np.exp(preferences[state]) / np.exp(preferences[state]).sum()
        preferences[state] += 0.1 * error * (np.eye(3)[action] - policy)
        values[state] += 0.2 * error

    actor, critic = network.weights
    np.testing.assert_allclose(actor.T, preferences, atol=1e-3)
    assert critic[0] == pytest.approx(values, abs=1e-3)
    assert abs(values).max() > 1


MONTAGUE = {
    "inputs": ["bias"],
    "birth": "shared",
    "output": "softmax",
    "rule": "w += rate * post * (nectar / (nectar + 1) - w)",
    "genes": {"rate": 0.9, "gain": 3.4},
    "layer1": {"neuron": "activity = gain * drive"},
}


def test_montague_s_choosing_bee_as_a_formula_learns_and_chooses_as_the_written_one():
    bee = PredictiveHebbian().chooser()
    network = stepped(["bias", "nectar"], 2, {"layer1.weights": bee.initial_weight}, **MONTAGUE)
    rng = np.random.default_rng(3)

    weights = np.full(2, bee.initial_weight)
    surprises = []
    variances = []
    colour = network.step([1, 0]).argmax()
    for _ in range(5000):
        nectar = 6.0 * (rng.random() < 1 / 3) if colour else 2.0
        update_weight(bee, weights, colour, nectar)
        colour = network.step([1, nectar]).argmax()
        assert network.weights[0].ravel() == pytest.approx(weights, abs=1e-6)

        # Equation 5 of the paper.
        probability = 1 / (1 + np.exp(bee.gain * (weights[0] - weights[1])))
        surprises.append(colour - probability)
        variances.append(probability * (1 - probability))

    assert abs(sum(surprises)) < 3.3 * np.sqrt(sum(variances))


def test_sanger_s_rule_finds_the_principal_components_in_order():
    rng = np.random.default_rng(4)
    axes = np.linalg.qr(rng.normal(size=(5, 5)))[0]
    network = stepped(5, 3, rule="sanger", genes={"eta": 0.002}, output="linear")

    for sample in rng.normal(size=(8000, 5)) * [2, 1.4, 1, 0.3, 0.3]:
        network.step(sample @ axes)

    overlaps = abs(network.weights[0] @ axes[:3].T)
    assert overlaps == pytest.approx(np.eye(3), abs=0.15)


def outputs_of(neuron, inputs, steps=1, **settings):
    """The outputs of neurons that each hear one input."""
    count = len(inputs)
    layer = {"neuron": neuron}
    genome = {"layer1.weights": np.eye(count)}
    network = stepped(count, count, genome, rule="none", output="linear", layer1=layer, **settings)
    return np.array([network.step(inputs) for _ in range(steps)]).squeeze()


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("layer_sum", [6] * 4),
        ("layer_mean", [1.5] * 4),
        ("layer_max", [3] * 4),
        ("layer_rank", [3, 0, 2, 1]),
        ("layer_cumsum", [-1, 2, 3, 6]),
    ],
)
def test_reductions_by_hand(function, expected):
    assert outputs_of(f"activity = {function}(drive)", [-1, 3, 1, 3]).tolist() == expected


@pytest.mark.parametrize("sharing", ["network", "neuron", "synapse"])
def test_values_of_the_sources_are_reduced_over_the_sources_whatever_the_sharing(sharing):
    rule = "square = a * pre * pre\nw += layer_sum(square) + layer_rank(pre)"
    network = stepped(3, 2, rule=rule, genes={"a": 1}, birth="zero", sharing=sharing)
    network.step([1, 3, 2])
    network.step([0, 0, 0])
    assert network.weights[0].tolist() == [[16, 14, 15]] * 2


@pytest.mark.parametrize(("function", "distribution"), [("uniform", "uniform"), ("normal", "norm")])
def test_noise_has_its_distribution_and_is_independent(function, distribution):
    neuron = f"activity = {function}()"
    draws = outputs_of(neuron, [0] * 5, steps=4000)
    other_lifetime = outputs_of(neuron, [0] * 5, steps=4000, seed=1)
    difference = outputs_of(f"{neuron} - {function}()", [0] * 5, steps=4000)

    assert stats.kstest(draws.ravel(), distribution).pvalue > 0.001
    assert difference.var() == pytest.approx(2 * draws.var(), rel=0.05)

    series = np.hstack([draws[1:], draws[:-1], other_lifetime[1:]])
    assert np.corrcoef(series.T) == pytest.approx(np.eye(15), abs=0.07)


def test_softmax_draws_with_its_probabilities_even_from_huge_drives():
    genome = {"layer1.weights": np.array([[1000], [1001], [999], [-1000]])}
    network = stepped(1, 4, genome, rule="none", output="softmax")
    counts = sum(network.step([1]) for _ in range(6000))

    odds = np.exp([0, 1, -1])
    assert counts[3] == 0
    assert stats.chisquare(counts[:3], 6000 * odds / odds.sum()).pvalue > 0.001


def test_a_neuron_s_state_that_blows_up_fails_even_behind_a_comparison():
    with pytest.raises(Diverged):
        outputs_of("v = 1e10 * v + drive; activity = v > 0", [1], steps=6)


def test_a_user_s_names_come_before_built_in_ones():
    rule = "normal = 2; w += layer_sum * post.drive * normal * critic"
    genes = {"layer_sum": 3, "drive": 5}
    network = stepped(["critic"], 1, rule=rule, genes=genes, sharing="neuron", birth="zero")
    network.step([1])
    network.step([7])
    assert network.weights[0].tolist() == [[2 * 3 * 5 * 7]]


def test_a_preset_neuron_is_not_confused_by_an_input_called_drive():
    genome = {"layer1.weights": 2.0}
    network = stepped(["drive"], 1, genome, rule="none", output="linear", layer1={"neuron": "relu"})
    assert network.step([3]).tolist() == [6]


def test_recurrent_synapses_with_a_table_of_the_same_settings_change_nothing():
    rng = np.random.default_rng(5)
    weights = rng.normal(0, 0.5, (4, 2 + 4))
    merged = stepped(2, 4, {"layer1.weights": weights}, rule="oja", recurrent=True)
    genome = {"layer1.weights": weights[:, :2], "layer1.recurrent.weights": weights[:, 2:]}
    split = stepped(2, 4, genome, rule="oja", recurrent={})

    for inputs in rng.normal(size=(20, 2)):
        assert np.array_equal(merged.step(inputs), split.step(inputs))


RICH = {
    "hidden": [3],
    "neuron": "v = 0.5 * v + drive; activity = tanh(v + 0.1 * normal())",
    "output": "softmax",
    "recurrent": {"rule": "hebb"},
    "layer1": {"rule": "oja"},
    "rule": "actor",
}


@pytest.mark.parametrize(
    ("lesion", "frozen"),
    [
        ("plasticity", [True, True, True, True]),
        ("layer1", [True, True, False, False]),
        ("layer1.recurrent", [False, True, False, False]),
        ("critic", [False, False, False, True]),
        ("critic.value", [False, False, False, False]),
    ],
)
def test_a_lesion_freezes_just_what_it_names(lesion, frozen):
    network = stepped(["reward", "x"], 2, switched_off=[lesion], **RICH)
    at_birth = network.weights
    for _ in range(5):
        network.step([1, 0.5])
    assert list(map(np.array_equal, network.weights, at_birth)) == frozen


def test_a_term_of_a_neuron_can_be_lesioned_from_a_step_on():
    neuron = "v = 0.5 * v + drive; activity = v"
    assert outputs_of(neuron, [4], 4, switched_off=["0.5*v@3"]).tolist() == [4, 6, 7, 4]


def test_a_network_is_copied_or_pickled_in_the_middle_of_its_life():
    network = stepped(["reward", "x"], 2, **RICH)
    network.step([1, 0.5])
    twin = copy.deepcopy(network)

    program = (
        "import pickle, sys; network = pickle.load(sys.stdin.buffer)\n"
        "network.step([1, 0.5]); print(network.weights[2].tolist())"
    )
    command = [sys.executable, "-c", program]
    elsewhere = subprocess.check_output(command, input=pickle.dumps(network))

    network.step([1, 0.5])
    twin.step([1, 0.5])
    assert twin.weights[2].tolist() == network.weights[2].tolist()
    assert elsewhere.decode().strip() == str(network.weights[2].tolist())


@pytest.mark.slow
def test_a_network_with_everything_evolves_and_is_inspected_replayed_and_exported(cli, tmp_path):
    experiment = {
        "task": {"name": "association"},
        "controller": {"name": "layered", **RICH},
        "search": {"algorithm": "openai-es", "population": 4, "generations": 2},
    }
    (run,) = evoplastic.run(experiment, tmp_path / "run", workers=1)

    text = cli("inspect", "run", "--network", "network.png").stdout
    assert "with softmax outputs and a critic" in text
    assert "Neurons of layer1:\n  v = 0.5 * v + drive" in text
    assert "Rule of layer1.recurrent:" in text

    cli("export", "run", "--out", "champion.json")
    stored = evoplastic.load_genome(tmp_path / "champion.json")
    assert np.array_equal(stored.genes, run.champion.genes)

    cli("export", "run", "--out", "champion.npz")
    saved = np.load(tmp_path / "champion.npz")
    assert saved["layer1.neuron"].tolist() == [RICH["neuron"]]
    assert saved["layer1.recurrent.weights"].shape == (3, 3)
    assert {"critic.weights", "critic.rule", "critic.rule.gamma"} <= set(saved)

    cli("replay", "run", "--lifetimes", "2", "--out", "lifetime")
    updates = evoplastic.replay(run.champion, lifetimes=1, workers=1).record().traces["updates"]
    assert updates["outputs"].shape[1] == 3 + 2 + 1
    assert np.isnan(updates["state_v"]).all(axis=0).tolist() == [False] * 3 + [True] * 3


def test_a_hidden_activity_that_is_not_finite_fails_at_once_even_behind_zero_weights():
    network = stepped(1, 1, hidden=[2], neuron="activity = 1 / drive", rule="none", birth="zero")
    with pytest.raises(Diverged):
        network.step([1])
