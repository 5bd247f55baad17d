"""A layered champion in a network of another shape behaves as it did, or the note says why not."""

import numpy as np
import pytest

import evoplastic
from evoplastic.experiment.condition import stored_controller_and_encoding
from evoplastic.networks.layered.inertness import is_inert, names_to_zero
from evoplastic.networks.layered.parser import parse
from evoplastic.results.transfer import fit_genome

INPUTS = ["bias", "a", "reward"]
OUTPUTS = ["left", "right"]
STEPS = 12


def settings(inputs=INPUTS, outputs=OUTPUTS, **controller):
    return {
        "controller": {"name": "layered", "hidden": [3], "rule": "none"} | controller,
        "genome": {"name": "layered", "inputs": inputs, "outputs": outputs},
    }


def champion(experiment, seed=0):
    """A genome in which no gene is zero, so that none can be lost unnoticed."""
    _, encoding = stored_controller_and_encoding(experiment)
    genes = np.random.default_rng(seed).uniform(-0.7, 0.7, (1, encoding.blueprint.size))
    genes = genes.astype(np.float32)
    encoding.repair(genes)
    return evoplastic.Genome(genes[0], experiment)


def carried(genome, experiment):
    _, encoding = stored_controller_and_encoding(experiment)
    fitted = fit_genome(genome, encoding, by_position=False)
    return evoplastic.Genome(fitted.genes, experiment), fitted.note


def groups(genome):
    return genome.encoding.groups(genome.genes)


def behaviour(genome):
    """The outputs `left` and `right` through a lifetime. Each input has a signal of its own."""
    encoding = genome.encoding
    network = evoplastic.load_controller(genome)
    streams = [np.random.default_rng(list(name.encode())) for name in encoding.inputs]
    signals = np.array([stream.uniform(-1, 1, STEPS) for stream in streams])

    outputs = np.array([network.step(inputs) for inputs in signals.T])
    return outputs[:, [encoding.outputs.index(name) for name in OUTPUTS]]


MORE_INPUTS = {"inputs": ["new", "bias", "a", "other", "reward"]}
MORE_OUTPUTS = {"outputs": ["up", "left", "down", "right"]}
EVERYTHING = {"hidden": [20], "recurrent": True, "biases": True, **MORE_INPUTS, **MORE_OUTPUTS}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "changes"),
    [
        ({}, EVERYTHING),
        ({"hidden": [3, 2], "recurrent": True}, EVERYTHING | {"hidden": [5, 17]}),
        ({"hidden": []}, EVERYTHING | {"hidden": []}),
        ({"birth": "shared"}, EVERYTHING | {"birth": "evolved"}),
        ({"rule": "hebb"}, {"hidden": [9]}),
        ({"rule": "abcd", "switched_off": ["layer1"]}, EVERYTHING),
        ({"rule": "abcd", "sharing": "synapse"}, EVERYTHING),
        ({"rule": "abcd", "sharing": "network"}, EVERYTHING | {"sharing": "synapse"}),
        ({"rule": "abcd"}, {"hidden": [9], "sharing": "neuron"}),
        ({"rule": "three-factor"}, {"hidden": [9], "modulation": "neuron", "biases": True}),
    ],
)
def test_a_larger_network_gives_exactly_the_same_outputs(before, changes):
    old = champion(settings(**before))
    new, note = carried(old, settings(**before | changes))

    assert np.array_equal(behaviour(new), behaviour(old))
    assert len(np.unique(behaviour(old))) >= STEPS
    assert note.startswith("Carried over: weights")
    assert "may change" not in note


@pytest.mark.slow
def test_inputs_and_outputs_in_another_order_follow_their_names():
    old = champion(settings(rule="three-factor"))
    new, note = carried(old, settings(INPUTS[::-1], OUTPUTS[::-1], rule="three-factor"))

    assert behaviour(new) == pytest.approx(behaviour(old), abs=1e-4)
    assert "the order of the inputs, the order of the outputs" in note


def random_growth(rng):
    """The settings of a random network, and those of a larger one."""
    sharings = ["network", "layer", "neuron", "synapse"]
    old_sharing, new_sharing = sorted(rng.integers(4, size=2))
    hidden = rng.integers(1, 6, size=rng.integers(3)).tolist()

    before = {
        "hidden": hidden,
        "rule": str(rng.choice(["none", "abcd", "three-factor"])),
        "sharing": sharings[old_sharing],
        "recurrent": bool(rng.random() < 0.3),
        "biases": bool(rng.random() < 0.5),
        "birth": str(rng.choice(["evolved", "evolved", "evolved", "shared"])),
        "window": int(rng.integers(1, 3)),
        "switched_off": ["layer1"] if rng.random() < 0.2 else [],
    }
    changes = {
        "hidden": [size + int(rng.choice([0, 1, 16])) for size in hidden],
        "sharing": sharings[new_sharing],
        "recurrent": before["recurrent"] or bool(rng.random() < 0.3),
        "biases": before["biases"] or bool(rng.random() < 0.5),
        "birth": str(rng.choice(["evolved", before["birth"]])),
    }
    for ports in (MORE_INPUTS, MORE_OUTPUTS):
        if rng.random() < 0.4:
            changes |= ports
    return settings(**before), settings(**before | changes)


@pytest.mark.slow
def test_random_growth_changes_behaviour_only_if_the_note_says_that_it_may():
    exact = 0
    different = 0
    for seed in range(200):
        before, after = random_growth(np.random.default_rng(seed))
        old = champion(before, seed)
        new, note = carried(old, after)
        is_same = np.array_equal(behaviour(new), behaviour(old))

        assert "Dropped" not in note
        if "may change" in note or "by position" in note:
            different += not is_same
        else:
            assert is_same, (seed, note)
            exact += 1

    assert exact > 100
    assert different > 10


@pytest.mark.slow
@pytest.mark.parametrize(("before", "after"), [([3], [3, 3]), ([3], [5, 8, 4]), ([], [6])])
def test_new_layers_of_a_fixed_network_pass_signals_on_almost_unchanged(before, after):
    old = champion(settings(hidden=before))
    new, note = carried(old, settings(hidden=after))

    # A relay's error is at most x³ / 48, and three weights below 0.7 sum those errors.
    relays = len(after) - len(before)
    assert behaviour(new) == pytest.approx(behaviour(old), abs=relays * 3 * 0.7 / 48)
    assert abs(behaviour(old)).max() > 0.2
    assert "signals pass through a new layer" in note


@pytest.mark.parametrize(
    ("controller", "random_side"),
    [({}, "incoming"), ({"rule": "abcd", "switched_off": ["layer1"]}, "outgoing")],
)
def test_new_neurons_differ_on_one_side_so_that_one_mutation_can_use_them(controller, random_side):
    new, _ = carried(champion(settings(**controller)), settings(hidden=[7], **controller))
    sides = {
        "incoming": groups(new)["layer1.weights"][3:],
        "outgoing": groups(new)["layer2.weights"][:, 3:],
    }

    drawn = sides.pop(random_side)
    assert len(np.unique(drawn)) == drawn.size
    assert not sides.popitem()[1].any()


def test_new_synapses_keep_a_learning_rate_so_that_one_mutation_makes_them_learn():
    old = champion(settings(rule="abcd"))
    new, _ = carried(old, settings(rule="abcd", sharing="synapse", **MORE_INPUTS))

    assert (groups(new)["layer1.rule.eta"] == groups(old)["layer1.rule.eta"]).all()
    assert (groups(new)["layer1.rule.A"][:, [1, 2, 4]] == groups(old)["layer1.rule.A"]).all()
    assert not groups(new)["layer1.rule.A"][:, [0, 3]].any()


def test_coarser_sharing_takes_the_mean():
    old = champion(settings(rule="hebb", sharing="synapse"))
    first = groups(old)["layer1.rule.eta"]
    second = groups(old)["layer2.rule.eta"]

    by_neuron, note = carried(old, settings(rule="hebb", sharing="neuron"))
    by_network, _ = carried(old, settings(rule="hebb", sharing="network"))

    assert groups(by_neuron)["layer1.rule.eta"] == pytest.approx(first.mean(axis=1))
    assert groups(by_network)["rule.eta"] == pytest.approx((first.sum() + second.sum()) / 15)
    assert "genes are averaged" in note


def test_the_genes_of_inputs_follow_their_names():
    rule = {"rule": "w += pre.k * post", "genes": {"k": 0.1}, "sharing": "neuron"}
    old = champion(settings(**rule))
    new, _ = carried(old, settings(inputs=["reward", "new", "bias"], **rule))

    bias, a, reward = groups(old)["inputs.rule.k"]
    assert groups(new)["inputs.rule.k"] == pytest.approx([reward, (bias + a + reward) / 3, bias])


def test_a_new_rule_leaves_a_fixed_champion_fixed_and_a_new_gate_is_open():
    with_rule, _ = carried(champion(settings()), settings(rule="hebb"))
    assert groups(with_rule)["layer1.rule.eta"] == 0

    gated = settings(rule="w += eta * m * pre * post", genes={"eta": 0.1})
    with_gate, _ = carried(champion(settings(rule="hebb")), gated)
    assert np.tanh(groups(with_gate)["layer1.modulation"][0]) > 0.95


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"hidden": [1]}, "Dropped: the last 2 neurons of layer1"),
        ({"hidden": []}, "Dropped: the hidden layer1"),
        ({"hidden": [3, 2]}, "Dropped: 1 signal that layer2 has no room for"),
        ({"inputs": ["bias", "reward"]}, "Dropped: 1 input (a)"),
        ({"outputs": ["left"]}, "Dropped: 1 output (right)"),
        ({"rule": "hebb"}, "Dropped: rule.A, rule.B, rule.C, rule.D"),
        ({"birth": "random"}, "Dropped: weights"),
        ({"recurrent": True}, "the new synapses of layer1 learn"),
        ({"hidden": [4], "normalise": True}, "new weights are normalised"),
        ({"hidden": [4], "clip": 0.1}, "genes that lay outside their new bounds"),
        ({"hidden": [4], "switched_off": ["layer2"]}, "switched_off now applies to other layers"),
        ({"output": "choice", **MORE_OUTPUTS}, "a new output can be chosen"),
    ],
)
def test_what_cannot_be_kept_is_said(changes, words):
    _, note = carried(champion(settings(rule="abcd")), settings(**{"rule": "abcd"} | changes))
    assert words in note


def test_a_genome_of_which_nothing_would_remain_is_refused():
    with pytest.raises(evoplastic.UserError, match="None of its genes has a place"):
        carried(champion(settings()), settings(rule="hebb", birth="random"))


@pytest.mark.parametrize(
    ("rule", "zeros", "expected"),
    [
        ("w += a * pre + b", {"a"}, False),
        ("w += a * pre + b", {"a", "b"}, True),
        ("w += post * (pre - w)", {"post"}, True),
        ("w = a * w", {"a"}, False),
        ("w = a * pre", {"a", "w"}, True),
        ("w = a - w", {"a"}, False),
        ("w += pre / a", {"a"}, False),
        ("w += exp(a)", {"a"}, False),
        ("w += clip(a, -1, 1)", {"a"}, True),
        ("w += clip(a, 0.5, 1)", {"a"}, False),
        ("w += x\nx = y\ny = a", {"a"}, True),
        ("w += x\nx = y\ny = pre", {"a"}, False),  # It shows only in the third step.
    ],
)
def test_a_rule_is_found_inert_only_if_it_is(rule, zeros, expected):
    assert is_inert(parse(rule), zeros) is expected


def test_a_divisor_is_never_set_to_zero():
    formula = parse("w += eta * pre / tau")
    assert names_to_zero(formula, ["eta", "tau"]) == {"eta"}
    assert names_to_zero(formula, ["tau", "eta"]) == {"eta"}
    assert names_to_zero(formula, ["tau"]) == set()


SPLIT = {"recurrent": {"birth": "evolved"}}
WITH_CRITIC = {"layer1": {"rule": "none"}, "rule": "w += 0.1 * critic.value * pre * post"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "changes"),
    [
        ({"recurrent": True}, SPLIT | {"hidden": [5]}),
        (SPLIT, {"recurrent": True, "hidden": [5]}),
        (SPLIT | {"neuron": "leaky"}, {"hidden": [5], **MORE_INPUTS}),
        (WITH_CRITIC | {"critic": {"birth": "evolved"}}, {"hidden": [5]}),
    ],
)
def test_neurons_critics_and_recurrent_tables_are_carried_over(before, changes):
    old = champion(settings(**before))
    new, note = carried(old, settings(**before | changes))

    assert np.array_equal(behaviour(new), behaviour(old))
    assert "Dropped" not in note


@pytest.mark.parametrize(
    ("before", "changes", "caution"),
    [
        ({"neuron": "sparse", "biases": True}, {"hidden": [40]}, "a formula looks across layer1"),
        ({}, {"hidden": [4], "neuron": "relu"}, "the neurons differ"),
        ({"rule": "w += normal()"}, {"hidden": [4]}, "other noise is drawn"),
    ],
)
def test_the_note_names_what_a_formula_may_notice(before, changes, caution):
    _, note = carried(champion(settings(**before)), settings(**before | changes))
    assert caution in note
