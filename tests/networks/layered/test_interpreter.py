"""An interpreted candidate gives the very bits of its rule, written out and compiled."""

import numpy as np
import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.networks.layered.discovery.trees import ARITY, rule_of, rule_text
from evoplastic.networks.layered.parser import parse

EVERY_NAME = ["pre", "post", "w", "w_birth", "m", "reward", "eta", "post.drive", "post.next_drive"]
EVERY_NAME += ["critic.value", "critic.next_value"]

CASES = {
    "one source": {"controller": {"inputs": ["bias"], "output": "softmax", "birth": "shared"}},
    "everything": {
        "controller": {
            "hidden": [3],
            "recurrent": True,
            "clip": 2.0,
            "window": 2,
            "genes": {"eta": {"start": 0.3, "spread": 0.1, "sharing": "neuron"}},
        },
        "genome": {"names": EVERY_NAME, "functions": list(ARITY)},
    },
    "a template for one layer": {
        "controller": {
            "hidden": [1],
            "rule": "hebb",
            "layer1": {"rule": "trace -= ? / 8; w *= 0.9; w += tanh(? * trace)", "normalise": True},
        },
        "genome": {"functions": ["*", "+", "layer_rank", "layer_mean", "normal"]},
    },
}


class Echo(evoplastic.CompiledWorld):
    """Its score is a sum of outputs, and so shows their last bits."""

    inputs = ("bias", "reward", "noise")
    outputs = ("x", "y")
    state_size = 1

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[0] = 1.0

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        inputs[1] = evoplastic.uniform(stream) < 0.5 + 0.4 * outputs[0]
        inputs[2] = evoplastic.normal(stream)
        state[0] += 1
        return outputs[0] * inputs[2] + outputs[1], state[0] == 12


def discovery_task(controller=None, genome=None):
    controller = {"name": "layered", "rule": "?"} | (controller or {})
    experiment = {"task": {"name": Echo}, "controller": controller, "genome": genome or {}}
    return load_experiment(experiment).conditions[""].task


def grown_genomes(encoding, count):
    genomes = encoding.create(evoplastic.Seeds.derive(count, 1).agent)
    for generation in range(12):
        encoding.mutate(genomes, evoplastic.Seeds.derive(count, generation).agent, generation)
    return genomes


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:controller")
@pytest.mark.parametrize("case", CASES)
def test_random_rules_give_the_same_bits_interpreted_and_compiled(case):
    task = discovery_task(**CASES[case])
    genomes = grown_genomes(task.encoding, 200)
    seeds = evoplastic.Seeds.derive(6, 2)

    scores = task.evaluate(genomes.repeat(6, axis=0), seeds.repeated(200)).reshape(200, 6)
    has_diverged = np.isnan(scores).any(axis=1)
    assert len(np.unique(scores[~has_diverged], axis=0)) > 50

    # The largest rules that stay finite, and one that does not.
    by_size = sorted(range(200), key=lambda row: -task.encoding.size(genomes[row]))
    rows = [row for row in by_size if not has_diverged[row]][:14]
    for row in [*rows, *np.flatnonzero(has_diverged)[:1]]:
        genes, tables = task.encoding._as_ordinary(genomes[row])
        tables["controller"]["name"] = "layered"
        written = load_experiment({"task": {"name": Echo}, **tables}).conditions[""].task

        compiled_scores = written.evaluate(np.tile(genes, (6, 1)), seeds)
        assert compiled_scores.tobytes() == scores[row].tobytes(), task.encoding.text(genomes[row])


@pytest.mark.slow
def test_a_score_does_not_depend_on_the_batch_nor_on_being_stepped_from_python():
    task = discovery_task(**CASES["one source"])
    genomes = grown_genomes(task.encoding, 20)
    seeds = evoplastic.Seeds.derive(20, 3)

    together = task.evaluate(genomes, seeds)
    for row in np.flatnonzero(~np.isnan(together)):
        lifetime = task.record(genomes[row], seeds[row : row + 1])
        assert lifetime.fitness == together[row]


@pytest.mark.parametrize("case", CASES)
def test_a_rule_is_read_back_from_its_genome_and_from_its_text(case):
    encoding = discovery_task(**CASES[case]).encoding
    genomes = grown_genomes(encoding, 100)

    candidates = [encoding.codec.decode(genome) for genome in genomes]
    assert np.array_equal(encoding.codec.encode(candidates), genomes)

    for candidate in candidates:
        rule = encoding.space.rule(candidate.slots)
        assert rule_of(parse(rule_text(rule))) == rule
    assert max(map(encoding.size, genomes)) in range(15, encoding.space.max_size + 1)
