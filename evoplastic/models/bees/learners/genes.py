"""The 28 genes of a bee in Niv et al. (2002): their names, positions and initial ranges.

A genome holds the 11 Boolean genes, as 0 or 1, and then the 17 real ones.
"""

from collections.abc import Mapping

import numpy as np

from evoplastic.common.tables import Array

COLOURS = ("blue", "yellow", "neutral")
BLUE, YELLOW, NEUTRAL = range(len(COLOURS))

# Each visual module has one input neuron a colour. A regular neuron reports the colour's share of
# the view, and a differential neuron the change of that share since the last step.
MODULES = ("regular", "differential")
REGULAR, DIFFERENTIAL = range(len(MODULES))

VISUAL_SYNAPSES = (
    "regular_blue",
    "regular_yellow",
    "regular_neutral",
    "differential_blue",
    "differential_yellow",
    "differential_neutral",
)

# A module that depends on another learns only in the steps in which that other one fires.
DEPENDENCIES = (
    "regular_on_differential",
    "regular_on_reward",
    "differential_on_regular",
    "differential_on_reward",
)

# The coefficients of a module's learning rule (equation 3).
RULE_TERMS = ("A", "B", "C", "D")

BOOLEAN_GENES = (
    *(f"synapses.{name}" for name in VISUAL_SYNAPSES),
    "synapses.reward",
    *(f"dependencies.{name}" for name in DEPENDENCIES),
)

# The real genes, each with the range from which generation zero draws it (section 2).
INITIAL_RANGES = {
    **{f"weights.{name}": (-1.0, 1.0) for name in VISUAL_SYNAPSES},
    "action.m": (5.0, 45.0),
    "action.b": (0.0, 5.0),
    **{f"regular.{term}": (-0.2, 0.2) for term in RULE_TERMS},
    **{f"differential.{term}": (-0.2, 0.2) for term in RULE_TERMS},
    "eta": (0.0, 1.0),
}

GENES = (*BOOLEAN_GENES, *INITIAL_RANGES)

# Kernels address genes by position. These are the positions at which each group starts.
FIRST_SYNAPSE = GENES.index("synapses.regular_blue")
FIRST_DEPENDENCY = GENES.index("dependencies.regular_on_differential")
FIRST_REAL = len(BOOLEAN_GENES)
FIRST_WEIGHT = GENES.index("weights.regular_blue")
FIRST_RULE_TERM = GENES.index("regular.A")

# The positions of single genes.
REWARD_SYNAPSE = GENES.index("synapses.reward")
TURN_SLOPE = GENES.index("action.m")
TURN_OFFSET = GENES.index("action.b")
ETA = GENES.index("eta")

WEIGHT_LIMIT = 1.0
# The paper leaves the other real genes free. This limit only keeps their products within float32.
GENE_LIMIT = 1e6

# The largest magnitude of each gene.
LIMITS = np.full(len(GENES), GENE_LIMIT)
LIMITS[FIRST_WEIGHT : FIRST_WEIGHT + len(VISUAL_SYNAPSES)] = WEIGHT_LIMIT


def genes_by_name(genomes: Array) -> dict[str, Array]:
    """Map each gene's name to its value in one genome, or to its column in a batch."""
    return dict(zip(GENES, genomes.T, strict=True))


def genome_with(genes: Mapping[str, float]) -> Array:
    """Return a genome with the given genes, in which every other gene is zero or false."""
    genome = np.zeros(len(GENES))
    for name, value in genes.items():
        genome[GENES.index(name)] = value
    return genome
