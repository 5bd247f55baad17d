import numpy as np
import pytest

from evoplastic import UserError
from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.numerics.seeds import derive_each

ENCODING = ParameterEncoding(
    parameters={
        "rate": {"low": 2, "high": 6},
        "gain": {"low": 0.01, "high": 100, "logarithmic": True},
        "size": {"low": 1, "high": 4, "integer": True},
    }
)


@pytest.mark.parametrize(
    ("gene", "values"), [(-1, [2, 0.01, 1]), (0.4, [4.8, 10**0.8, 3]), (1, [6, 100, 4])]
)
def test_genes_span_each_range(gene, values):
    assert list(ENCODING.decode(np.full(3, gene)).values()) == pytest.approx(values)


def test_every_integer_is_equally_likely_and_mutation_keeps_the_bounds():
    genomes = ENCODING.create(derive_each(2000, 0))
    sizes = [ENCODING.decode(genome)["size"] for genome in genomes]
    assert np.bincount(sizes)[1:] / 2000 == pytest.approx([0.25] * 4, abs=0.035)
    before = genomes.copy()
    changed = ENCODING.mutate(genomes, derive_each(2000, 1), 1)
    assert np.abs(genomes).max() == 1
    assert 0.19 < np.abs(genomes - before).max() <= 0.2
    assert np.array_equal(changed > 0, (genomes != before).any(axis=1))


def test_a_clamp_is_in_the_setting_s_own_units():
    (genome,) = ENCODING.clamp(np.zeros((1, 3)), {"gain": 10, "size": 1})
    assert ENCODING.decode(genome) == pytest.approx({"rate": 4, "gain": 10, "size": 1})
    with pytest.raises(UserError, match="rate: must be a number from 2 to 6, not 7"):
        ENCODING.clamp(np.zeros((1, 3)), {"rate": 7})


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        ({"low": 1, "high": 1}, "must be below high"),
        ({"low": 0, "high": 1, "logarithmic": True}, "must start above 0"),
        ({"low": 0.5, "high": 3, "integer": True}, "whole numbers"),
    ],
)
def test_impossible_ranges_are_refused(parameter, message):
    with pytest.raises(UserError, match=f"genome.parameters.x: .*{message}"):
        ParameterEncoding.parse({"parameters": {"x": parameter}}, "genome")
