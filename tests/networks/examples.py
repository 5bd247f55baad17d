"""Hand-built and random networks for tests."""

import numpy as np

from evoplastic.networks.modulatory.encoding import ModulatoryEncoding
from evoplastic.numerics.seeds import derive_each

INPUTS = ["bias", "turn", "home", "maze_end", "reward"]
ENCODING = ModulatoryEncoding(inputs=INPUTS, outputs=["out"])


def built(weights, hidden=(), rule=(0, 0, 0, 0, 0)):
    """A genome from weights by (source, target). Hidden neurons named `mod...` are modulatory."""
    neurons = ["out", *hidden]
    genes = [*np.cbrt(rule[:4]), rule[4] / 100]
    return ENCODING.from_json(
        {
            "rule": dict(zip(["A", "B", "C", "D", "eta"], genes, strict=True)),
            "neurons": [
                {
                    "type": "modulatory" if name.startswith("mod") else "standard",
                    "incoming": np.cbrt([weights.get((s, name), 0) / 10 for s in INPUTS + neurons]),
                }
                for name in neurons
            ],
        }
    )


def varied(count, seed):
    """Random genomes of many shapes."""
    genomes = ENCODING.create(derive_each(count, seed))
    restless = ENCODING.changed(insertion_probability=0.4, deletion_probability=0.4)
    for generation in range(6):
        restless.mutate(genomes, derive_each(count, seed, generation), generation)
    return genomes
