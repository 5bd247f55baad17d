"""The 28 genes of a bee in Niv et al. (2002): their names, places and first ranges."""

from collections.abc import Mapping

import numpy as np

from evoplastic.common.tables import Array

COLOURS = ("blue", "yellow", "neutral")
BLUE, YELLOW, NEUTRAL = range(len(COLOURS))
MODULES = ("regular", "differential")
REGULAR, DIFFERENTIAL = range(len(MODULES))

VISUAL_SYNAPSES = tuple(f"{module}_{colour}" for module in MODULES for colour in COLOURS)
DEPENDENCIES = (
    "regular_on_differential",
    "regular_on_reward",
    "differential_on_regular",
    "differential_on_reward",
)
BOOLEAN_GENES = (
    *(f"synapses.{name}" for name in (*VISUAL_SYNAPSES, "reward")),
    *(f"dependencies.{name}" for name in DEPENDENCIES),
)
FIRST_RANGES = {
    **{f"weights.{name}": (-1.0, 1.0) for name in VISUAL_SYNAPSES},
    "action.m": (5.0, 45.0),
    "action.b": (0.0, 5.0),
    **{f"{module}.{term}": (-0.2, 0.2) for module in MODULES for term in "ABCD"},
    "eta": (0.0, 1.0),
}
GENES = (*BOOLEAN_GENES, *FIRST_RANGES)

# Where each group of genes starts.
SYNAPSE = GENES.index("synapses.regular_blue")
REWARD_SYNAPSE = GENES.index("synapses.reward")
DEPENDENCY = GENES.index("dependencies.regular_on_differential")
WEIGHT = GENES.index("weights.regular_blue")
SLOPE, OFFSET = GENES.index("action.m"), GENES.index("action.b")
RULE = GENES.index("regular.A")
ETA = GENES.index("eta")
FIRST_REAL = len(BOOLEAN_GENES)

WEIGHT_LIMIT = 1.0
# The paper leaves the other real genes free. This only keeps their products within float32.
GENE_LIMIT = 1e6
LIMITS = np.array([WEIGHT_LIMIT if name.startswith("weights.") else GENE_LIMIT for name in GENES])


def by_name(genomes: Array) -> dict[str, Array]:
    """Each gene of one genome, or its column in a batch."""
    return dict(zip(GENES, genomes.T, strict=True))


def genome_with(genes: Mapping[str, float]) -> Array:
    """A genome in which every gene that is not named is zero or false."""
    genome = np.zeros(len(GENES))
    genome[[GENES.index(name) for name in genes]] = list(genes.values())
    return genome
