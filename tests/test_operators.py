"""The papers' public operators, against their equations and against those of `run`."""

import math
import random
import subprocess
import sys

import numpy as np
import pytest

import evoplastic
from evoplastic import operators
from evoplastic.numerics.global_random import seeded_globals
from tests.search.deap_individuals import Arrayed, Listed

# Networks with one input and room for three neurons. A row is: type, input, neurons 0, 1 and 2.
RULE = [0.1, 0.2, 0.3, 0.4, 0.5]
ONE_NEURON = [*RULE, 1, 0.6, 0.7, 0, 0, *[0] * 10]
TWO_NEURONS = [*RULE, 1, 0.6, 0.7, 0.8, 0, 2, -0.1, -0.2, -0.3, 0, *[0] * 5]


@pytest.fixture(autouse=True)
def seeded():
    with seeded_globals(0):
        yield


def test_exponential_steps_have_the_paper_s_distribution():
    (steps,) = operators.mutExponential(Arrayed(np.zeros(20_000)), size=0.5, precision=10)
    u = np.sort(-np.log(abs(steps) / 0.5) / 10)
    assert np.asarray(u) == pytest.approx(np.linspace(0, 1, 20_000), abs=0.015)
    assert (steps > 0).mean() == pytest.approx(0.5, abs=0.015)


@pytest.mark.parametrize("kind", [Listed, Arrayed])
def test_neurons_are_deleted_duplicated_and_inserted(kind):
    assert list(operators.mutDeleteNeuron(kind(TWO_NEURONS), 1, 1)[0]) == ONE_NEURON
    assert list(operators.mutDeleteNeuron(kind(ONE_NEURON), 1, 1)[0]) == ONE_NEURON

    twins = [*RULE, *[1, 0.6, 0.7, 0.7, 0] * 2, *[0] * 5]
    assert list(operators.mutDuplicateNeuron(kind(ONE_NEURON), 1, 1)[0]) == twins

    (grown,) = operators.mutInsertNeuron(kind(ONE_NEURON), 1, 1)
    assert np.array_equal(np.not_equal(grown, 0), np.not_equal(TWO_NEURONS, 0))
    assert list(grown[:8]) == ONE_NEURON[:8]


def test_outputs_are_never_deleted_and_the_chance_holds():
    two_outputs = [*TWO_NEURONS[:10], 1, *TWO_NEURONS[11:]]
    assert operators.mutDeleteNeuron(list(two_outputs), 1, 1, outputs=2) == (two_outputs,)

    lost = [operators.mutDeleteNeuron(list(TWO_NEURONS), 1)[0] == ONE_NEURON for _ in range(4000)]
    assert np.mean(lost) == pytest.approx(0.06, abs=0.012)


STILL = {f"genome.{name}_probability": 0 for name in ("insertion", "duplication", "deletion")}


@pytest.mark.parametrize(
    ("name", "overrides", "mate", "mutate"),
    [
        (
            "single-tmaze",
            STILL,
            lambda a, b: operators.cxMatrix(a, b, inputs=5),
            lambda a, generation: operators.mutExponential(a, inputs=5),
        ),
        (
            "bee-field",
            {},
            operators.cxGenewise,
            lambda a, generation: operators.mutMixed(a, 11, generation),
        ),
    ],
)
def test_they_give_the_same_bits_as_the_experiment_s_own(name, overrides, mate, mutate):
    box = evoplastic.toolbox(name, overrides)
    for generation in range(0, 600, 50):
        pair = box.population(2)
        results = []
        for cross, change in ((box.mate, box.mutate), (mate, mutate)):
            random.seed(generation)
            first, second = cross(*map(box.clone, pair))
            results.append([box.genome(change(first, generation)[0]).genes.tolist(), list(second)])
        assert results[0] == results[1] != [list(one) for one in pair]


@pytest.mark.parametrize(
    ("generation", "real_rate", "bit_rate"),
    [(99, 0.16, 0.032), (200, 0.1, 0.018), (900, 0.04, 0.004)],
)
def test_mixed_mutation_decays_and_bits_stay_bits(generation, real_rate, bit_rate):
    count = 30_000
    (mutant,) = operators.mutMixed(Listed([False] * count + [0.0] * count), count, generation)
    assert {type(bit) for bit in mutant[:count]} == {bool}
    assert np.mean(mutant[:count]) == pytest.approx(bit_rate, abs=0.003)
    assert np.count_nonzero(mutant[count:]) / count == pytest.approx(real_rate, abs=0.007)
    assert np.abs(mutant[count:]).max() == pytest.approx(0.1, abs=0.002)


def test_the_cubic_mapping():
    weights = operators.decodeCubic([-1, -0.22, 0.21, 0.5])
    assert weights == pytest.approx([-10, -0.10648, 0, 1.25])


@pytest.mark.parametrize("k", [0, 4, 20, 33])
def test_segments_give_any_number_of_winners(k):
    population = [Listed([score]) for score in range(20)]
    for one in population:
        one.fitness.values = one
    chosen = operators.selSegments(population, k)
    assert len(chosen) == k
    assert len({one[0] for one in chosen}) == min(k, 4)
    assert all(one[0] >= 4 for one in chosen)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: operators.mutInsertNeuron(list(ONE_NEURON), 2, 0), "no network with 2 inputs"),
        (lambda: operators.mutInsertNeuron(list(ONE_NEURON), 1, 4), "probability"),
        (lambda: operators.mutExponential([0.0], size=math.nan), "size"),
        (lambda: operators.cxMatrix(list(ONE_NEURON), [0.0], 1), "equally long"),
        (lambda: operators.mutMixed([0.5, 0.5], 1), "0 or 1"),
        (lambda: operators.mutMixed([1, 0.5], 1, decay_steps=0), "decay_steps"),
        (lambda: operators.selRoulette([Listed([0])], 1), "Evaluate"),
    ],
)
def test_a_mistake_is_explained(mistake, message):
    with pytest.raises(evoplastic.UserError, match=message):
        mistake()


def test_importing_the_package_does_not_load_them():
    script = "import evoplastic, sys; assert not {'numba', 'deap'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
