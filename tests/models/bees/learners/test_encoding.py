import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evoplastic
from evoplastic.agents.encoding import Operator
from evoplastic.common.errors import UserError
from evoplastic.models.bees.learners.encoding import BeeEncoding
from evoplastic.numerics.seeds import derive_each
from tests.models.bees.worlds.helpers import LEARNER, random_bees

ENCODING = BeeEncoding()


def test_first_genes_fill_the_papers_ranges():
    genomes = random_bees(4000)
    ranges = [(-1, 1)] * 6 + [(5, 45), (0, 5)] + [(-0.2, 0.2)] * 8 + [(0, 1)]
    assert genomes.shape[1] == 28
    assert set(genomes[:, :11].flat) == {0, 1}
    assert genomes[:, :11].mean(axis=0) == pytest.approx(0.5, abs=0.03)
    for genes, (low, high) in zip(genomes[:, 11:].T, ranges, strict=True):
        assert low <= genes.min() < low + (high - low) / 100
        assert high >= genes.max() > high - (high - low) / 100


@pytest.mark.parametrize(
    ("generation", "real", "boolean"),
    [
        (99, 0.16, 0.032),
        (100, 0.13, 0.025),
        (399, 0.07, 0.011),
        (400, 0.04, 0.004),
        (900, 0.04, 0.004),
    ],
)
def test_mutation_rates_decay_in_steps(generation, real, boolean):
    before = random_bees(10_000)
    after = before.copy()
    operators = ENCODING.mutate(after, derive_each(len(after), generation), generation)
    changed = after != before
    assert changed[:, 11:].mean() == pytest.approx(real, rel=0.05)
    assert changed[:, :11].mean() == pytest.approx(boolean, rel=0.15)
    assert 0.099 < np.abs(after - before)[:, 11:].max() <= 0.1
    assert np.array_equal(operators == Operator.MUTATION, changed.any(axis=1))


def test_only_weights_are_bounded():
    genomes = random_bees(50)
    BeeEncoding(real_mutation_rate=1.0, mutation_size=50.0).mutate(genomes, derive_each(50, 1), 1)
    assert np.abs(genomes[:, 11:17]).max() == 1
    assert genomes[:, 17:].min(axis=0).max() < -1


def test_crossover_swaps_genes_between_the_pair():
    first, second = np.zeros((500, 28)), np.ones((500, 28))
    BeeEncoding(swap_probability=0.25).cross(first, second, derive_each(500, 1))
    assert np.all(first + second == 1)
    assert first.mean() == pytest.approx(0.25, abs=0.02)


@given(st.integers(0, 2**32))
def test_any_bee_survives_json_and_can_be_explained(seed):
    (genome,) = random_bees(1, seed)
    assert np.array_equal(
        ENCODING.from_json(json.loads(json.dumps(ENCODING.to_json(genome)))), genome
    )
    assert f"Synapses: {genome[:7].sum():.0f} of 7" in ENCODING.explain(genome)
    json.dumps(ENCODING.describe(genome), allow_nan=False)


@pytest.mark.parametrize(
    ("gene", "value", "message"),
    [
        ("eta", float("nan"), "genes.eta: must be a number"),
        ("eta", True, "genes.eta: must be a number"),
        ("weights.regular_blue", 1.5, "from -1 to 1, not 1.5"),
        ("synapses.reward", 1, "true or false"),
        ("etta", 1.0, "Did you mean 'eta'"),
    ],
)
def test_bad_genes_are_refused(gene, value, message):
    with pytest.raises(UserError, match=message):
        ENCODING.clamp(LEARNER[None], {gene: value})


def test_missing_and_unknown_genes_are_named():
    genes = ENCODING.to_json(LEARNER)
    with pytest.raises(UserError, match=r"genes\.colour: a bee has no such gene"):
        ENCODING.from_json(genes | {"colour": 1})
    with pytest.raises(UserError, match=r"genes\.action\.b: is required"):
        ENCODING.from_json(genes | {"action": {"m": 1}})


@pytest.mark.parametrize(
    ("rule", "effective", "strategy"),
    [
        ((-0.82, 0.15, 0.24, -0.04), (-1.06, -0.19), "exploiter"),
        ((-0.92, 0.39, 0.16, 0.25), (-1.08, -0.14), "explorer"),
        ((0.5, 0.0, 0.0, 0.25), (0.5, 0.25), None),
    ],
)
def test_the_bees_of_figure_5_are_told_apart(rule, effective, strategy):
    genes = {f"differential.{term}": value for term, value in zip("ABCD", rule, strict=True)}
    (genome,) = ENCODING.clamp(LEARNER[None], genes)
    bee = ENCODING.describe(genome)["bee"]
    assert tuple(bee["effective_rule"].values()) == pytest.approx(effective)
    assert (bee["strategy"], bee["four_synapse_network"]) == (strategy, True)
    assert bee["dependencies"] == ["differential_on_reward"]
    assert (f"An {strategy}" if strategy else "Neither") in ENCODING.explain(genome)


def test_the_regular_learner_needs_negative_activity_to_count_as_firing():
    genes = evoplastic.load_genome("bee-field-regular").genes
    nonzero, positive = BeeEncoding(), BeeEncoding(firing="positive")
    assert "learns with its regular module" in " ".join(nonzero.explain(genes).split())
    assert "learns never" in " ".join(positive.explain(genes).split())
