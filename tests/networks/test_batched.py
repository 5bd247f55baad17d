"""Compiled networks stepped from Python, alone and in batches."""

import copy
import pickle
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest

import evoplastic
from evoplastic.agents.divergence import Diverged
from evoplastic.networks.batched import BatchedNetworks
from evoplastic.networks.modulatory.controller import ModulatoryNetwork
from tests.networks.examples import ENCODING, varied
from tests.networks.layered.plain_network import agent

COUNT = 19  # More than one block.
SEEDS = evoplastic.Seeds.derive(COUNT, 1).agent


@pytest.fixture(params=["modulatory", "layered"])
def networks(request):
    if request.param == "modulatory":
        return ModulatoryNetwork(), ENCODING, varied(COUNT, 1)
    controller, encoding = agent(5, 2, rule="abcd", hidden=[3])
    return controller, encoding, encoding.create(SEEDS)


def test_each_network_of_a_batch_behaves_as_it_does_alone(networks):
    controller, encoding, genomes = networks
    batch = BatchedNetworks(controller, encoding, genomes, SEEDS)
    alone = [controller.stepped(encoding, genomes[row], SEEDS[row]) for row in range(COUNT)]
    running = np.ones(COUNT, bool)
    for step, inputs in enumerate(np.random.default_rng(1).uniform(-1, 1, (6, COUNT, 5))):
        running[step] = False
        assert batch.step(inputs, running)
        expected = [alone[row].step(inputs[row]).tolist() for row in np.flatnonzero(running)]
        assert batch.outputs[running].tolist() == expected


def test_a_batch_refuses_only_the_bad_inputs_of_running_networks(networks):
    batch = BatchedNetworks(*networks, SEEDS)
    inputs = np.zeros((COUNT, 5))
    inputs[17, 2] = 1e300  # Finite, but not as a float32.
    assert batch.step(inputs, np.arange(COUNT) != 17)
    with pytest.raises(ValueError, match=r"must be finite, not \[0.0, 0.0, 1e\+300"):
        batch.step(inputs, np.ones(COUNT, bool))


def pickled(value):
    return pickle.loads(cloudpickle.dumps(value))


@pytest.mark.parametrize("clone", [copy.deepcopy, pickled])
def test_a_copy_of_a_network_goes_on_by_itself(networks, clone):
    controller, encoding, genomes = networks
    if controller.name == "network":
        controller = controller.changed(plasticity="plastic")
    original = controller.stepped(encoding, genomes[0], 1)
    original.step([1, 0, 1, 0, 1])
    twin, before = clone(original), original.weights[0]

    outputs = [twin.step([1, 1, 0, 0, 1]).tolist() for _ in range(3)]
    assert not np.array_equal(twin.weights[0], before)
    assert np.array_equal(original.weights[0], before)
    assert [original.step([1, 1, 0, 0, 1]).tolist() for _ in range(3)] == outputs
    assert np.array_equal(original.weights[0], twin.weights[0])


def test_a_pickled_modulatory_network_goes_on_in_another_process():
    network = ModulatoryNetwork().stepped(ENCODING, varied(1, 1)[0], 1)
    network.step([1, 0, 1, 0, 1])

    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).step([1] * 5)[0])"
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, input=cloudpickle.dumps(network))
    assert float(printed) == network.step([1] * 5)[0]


def test_modulatory_networks_too_large_for_a_step_of_their_size_behave_as_they_do_alone():
    controller = ModulatoryNetwork()
    encoding = ENCODING.changed(max_hidden=30, initial_standard=15, initial_modulatory=14)
    genomes = encoding.create(SEEDS)
    batch = BatchedNetworks(controller, encoding, genomes, SEEDS)
    alone = controller.stepped(encoding, genomes[3], SEEDS[3])

    for inputs in np.random.default_rng(1).uniform(-1, 1, (4, COUNT, 5)):
        batch.step(inputs, np.ones(COUNT, bool))
        assert batch.outputs[3].tolist() == alone.step(inputs[3]).tolist()


def test_only_the_network_that_blows_up_is_marked():
    controller, encoding = agent(5, 2, rule="abcd", hidden=[3])
    genomes = encoding.create(SEEDS)
    encoding.groups(genomes[4])["layer1.rule.eta"][...] = 1e30
    encoding.groups(genomes[4])["layer1.rule.D"][...] = 1e30
    batch = BatchedNetworks(controller, encoding, genomes, SEEDS)
    inputs, running = np.ones((COUNT, 5)), np.ones(COUNT, bool)
    assert [batch.step(inputs, running) for _ in range(2)] == [True, False]
    assert np.flatnonzero(batch.diverged).tolist() == [4]
    assert batch.step(inputs, ~batch.diverged)

    alone = controller.stepped(encoding, genomes[4], 0)
    alone.step(inputs[4])
    with pytest.raises(Diverged):
        alone.step(inputs[4])
