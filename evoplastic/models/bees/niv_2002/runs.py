"""What the claims need to know of a finished run, and when such a run counts as a success."""

import statistics
from dataclasses import dataclass
from typing import Self

import numpy as np

from evoplastic import Run
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import ETA, FIRST_RULE_TERM, genes_by_name
from evoplastic.models.bees.learners.phenotype import PAPER_SYNAPSES, Firing, learning_module
from evoplastic.models.bees.worlds.nectar import PRESETS

# The names of the studies that claims refer to, which are also the names of their folders.
MAIN_STUDY = "positive"
PRINTED_SELECTION_STUDY = "positive-printed-selection"
RISK_FREE_STUDY = "positive-risk-free"

# What the paper's text says that its successful bees have. We lack the arrows of its Figure 3.
CRUCIAL_GENES = (
    *(f"synapses.{name}" for name in PAPER_SYNAPSES),
    "dependencies.differential_on_reward",
)

# The paper names no threshold for success. Ours is that the mean fitness of the final generations
# lies this many µl above the chance level.
SUCCESS_MARGIN = 0.04
FINAL_GENERATIONS = 20


@dataclass(frozen=True)
class EvolvedRun:
    """A finished run's fitness curves and last generation."""

    name: str
    mean_fitness: Array
    """The mean fitness of each generation."""
    best_fitness: Array
    """The best fitness of each generation."""
    chance_level: float
    """The fitness of a bee that always lands on a flower, but of a random colour."""
    bees: Array
    """The genomes of the last generation, one in each row."""
    firing: Firing = "positive"

    @classmethod
    def from_run(cls, run: Run) -> Self:
        """Read a finished run."""
        world = PRESETS[run.settings["task"]["world"]]
        blue_mean = world.blue_volume * world.blue_probability
        yellow_mean = world.yellow_volume * world.yellow_probability

        # Negating η and all of A to D gives the same bee. Make every η positive, so that
        # coefficients can be averaged and compared with the paper's.
        bees = np.array([genome.genes for genome in run.last_generation()])
        has_negative_eta = bees[:, ETA] < 0
        bees[has_negative_eta, FIRST_RULE_TERM : ETA + 1] *= -1

        generations = run.table()
        return cls(
            name=run.name,
            mean_fitness=generations["mean"],
            best_fitness=generations["best"],
            chance_level=(blue_mean + yellow_mean) / 2,
            bees=bees,
            firing=run.settings["genome"].get("firing", "nonzero"),
        )

    @property
    def final_fitness(self) -> float:
        """The mean fitness of the final generations."""
        return float(self.mean_fitness[-FINAL_GENERATIONS:].mean())

    @property
    def mean_genes(self) -> dict[str, float]:
        """Each gene's mean in the last generation: for a Boolean gene, the share that have it."""
        return {name: float(column.mean()) for name, column in genes_by_name(self.bees).items()}

    @property
    def learns(self) -> bool:
        """Whether any kind of learning has evolved."""
        return self.final_fitness > self.chance_level + SUCCESS_MARGIN

    @property
    def successful(self) -> bool:
        """Whether learning has evolved, and most bees have each of the paper's crucial genes."""
        genes = self.mean_genes
        return self.learns and all(genes[name] > 0.5 for name in CRUCIAL_GENES)

    @property
    def learning_module(self) -> str:
        """The most common learning module in the last generation, which may be `none`."""
        modules = [learning_module(bee, self.firing) or "none" for bee in self.bees]
        return statistics.mode(modules)
