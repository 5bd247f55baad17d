import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoplastic import UserError
from evoplastic.agents.encoding import Operator
from evoplastic.numerics.seeds import derive_each
from tests.networks.examples import ENCODING, built, varied

STILL = ENCODING.changed(
    mutation_size=0, insertion_probability=0, duplication_probability=0, deletion_probability=0
)


def matrix(genome):
    return np.array([neuron["incoming"] for neuron in ENCODING.to_json(genome)["neurons"]])


def mutated(encoding, genome, count):
    genomes = np.tile(genome, (count, 1))
    return genomes, encoding.mutate(genomes, derive_each(count, "mutate"), 1)


def test_decoding_is_cubic_and_drops_small_weights():
    genome = ENCODING.from_json(
        {
            "rule": {"A": 0.5, "B": -1, "C": 0, "D": 1, "eta": -0.5},
            "neurons": [{"type": "standard", "incoming": [0.5, -1, 0.215, -0.25, 0, 0]}],
        }
    )
    network = ENCODING.describe(genome)["network"]
    assert network["rule"] == {"A": 0.125, "B": -1, "C": 0, "D": 1, "eta": -50}
    weights = {link["from"]: link["weight"] for link in network["connections"]}
    assert weights == {"bias": 1.25, "turn": -10, "maze_end": -0.15625}


def test_generation_zero_has_the_output_and_one_neuron_of_each_type():
    genomes = ENCODING.create(derive_each(500, 0))
    assert ENCODING.neuron_names(genomes[0]) == ["out", "std1", "mod1"]
    genes = genomes[:, ENCODING.tunable(genomes[0])]
    assert genes.shape[1] == 5 + 3 * 8
    assert (genes.mean(), genes.var()) == pytest.approx((0, 1 / 3), abs=0.015)


def test_perturbations_follow_the_papers_distribution():
    genome = built({}, ["std1"])
    genomes, _ = mutated(STILL.changed(mutation_size=2), genome, 20_000)
    steps = genomes[:, ENCODING.tunable(genome)].ravel()
    for size in (0.5, 1e-2, 1e-6):
        # |d| > size exactly when u < ln(W / size) / P, and half of those steps go up.
        expected = np.log(2 / size) / 180 / 2 * len(steps)
        for count in ((steps > size).sum(), (steps < -size).sum()):
            assert abs(count - expected) < 4 * expected**0.5
    assert np.abs(steps).max() == 1


def test_structural_operators_have_the_papers_rates():
    _, operators = mutated(ENCODING, built({}, ["std1", "mod1"]), 50_000)
    rates = [Operator.INSERTION, Operator.DUPLICATION, Operator.DELETION]
    measured = [np.count_nonzero(operators & flag.value) / len(operators) for flag in rates]
    assert measured == pytest.approx([0.04, 0.02, 0.06], abs=0.004)


def test_structural_operators_add_or_remove_one_row_and_column():
    parent = ENCODING.create(derive_each(1, 3))[0]
    before = matrix(parent)

    def children(operator):
        genomes, _ = mutated(STILL.changed(**{f"{operator}_probability": 1}), parent, 40)
        return genomes

    def with_neurons(order):
        return before[order][:, [*range(5), *(5 + n for n in order)]].tobytes()

    deleted = {matrix(child).tobytes() for child in children("deletion")}
    assert deleted == {with_neurons([0, 1]), with_neurons([0, 2])}
    doubled = {matrix(child).tobytes() for child in children("duplication")}
    assert doubled == {with_neurons([0, 1, 2, original]) for original in range(3)}
    for child in children("insertion"):
        assert np.array_equal(matrix(child)[:3, :8], before)
        assert matrix(child).all()
    assert {ENCODING.neuron_names(c)[3] for c in children("insertion")} == {"std2", "mod2"}


def test_the_output_stays_and_the_size_limit_holds():
    lone, operators = mutated(STILL.changed(deletion_probability=1), built({}), 5)
    assert (lone == built({})).all()
    assert (operators == Operator.MUTATION).all()
    full = built({}, [f"std{n}" for n in range(11)])
    grown, _ = mutated(STILL.changed(insertion_probability=1, duplication_probability=1), full, 5)
    assert (grown == full).all()


@given(st.integers(0, 1000))
def test_crossover_swaps_one_tail_of_the_shared_matrix(seed):
    parents = varied(2, seed)
    first, second = parents[:1].copy(), parents[1:].copy()
    ENCODING.cross(first, second, derive_each(1, seed))
    size = min(len(matrix(parent)) for parent in parents)
    a, b, x, y = (matrix(g)[:size, : 5 + size].ravel() for g in (*parents, first[0], second[0]))
    tails = [(np.r_[a[:cut], b[cut:]], np.r_[b[:cut], a[cut:]]) for cut in range(1, len(a))]
    assert any(np.array_equal(pair, (x, y)) for pair in tails)
    assert np.count_nonzero(first[0] != parents[0]) == np.count_nonzero(x != a)


@given(st.integers(0, 1000))
def test_json_restores_the_same_bits_after_any_variation(seed):
    for genome in varied(3, seed):
        text = json.dumps(ENCODING.to_json(genome))
        assert ENCODING.from_json(json.loads(text)).tobytes() == genome.tobytes()


@pytest.mark.parametrize(
    ("neurons", "message"),
    [
        ([], "must hold from 1 to 12 neurons"),
        ([{"type": "modulatory", "incoming": [0] * 6}], "output neuron must be 'standard'"),
        ([{"type": "standard", "incoming": [0] * 5}], "must hold 6 genes"),
        ([{"type": "standard", "incoming": [2] * 6}], r"genes.neurons.0.incoming.0: .* 1"),
    ],
)
def test_wrong_genes_are_refused(neurons, message):
    with pytest.raises(UserError, match=message):
        ENCODING.from_json({**ENCODING.to_json(built({})), "neurons": neurons})
