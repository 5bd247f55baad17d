"""Finished runs, and tests of their last generations in other worlds."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from evoplastic import ReproductionContext, Run, Seeds
from evoplastic.common.tables import Array, Table, Tables, from_rows, select_rows
from evoplastic.experiment.condition import Condition
from evoplastic.models.bees.learners.genes import ETA, RULE, by_name
from evoplastic.models.bees.learners.phenotype import PAPERS_SYNAPSES, Firing, learning_module
from evoplastic.models.bees.preference import blue_share_by_trial, kind_a_share
from evoplastic.models.bees.worlds.foraging import Foraging
from evoplastic.models.bees.worlds.nectar import PRESETS

MAIN, PRINTED, RISK_FREE = "positive", "positive-printed-selection", "positive-risk-free"
# What the paper's successful bees have. The arrows of Figure 3 are not in its text.
CRUCIAL_GENES = (*(f"synapses.{n}" for n in PAPERS_SYNAPSES), "dependencies.differential_on_reward")

BEES_A_RUN = 40
FINAL_GENERATIONS = 20
# Learning has evolved if the final mean fitness is this far above that of a bee which always
# lands on a flower, but of a random colour.
SUCCESS_MARGIN = 0.04
# Trials after birth and after the switch in which the weights are still on their way.
_SETTLING_TRIALS = 10


@dataclass(frozen=True)
class Lineage:
    """What the claims need of one run."""

    name: str
    mean: Array
    """The mean fitness of each generation."""
    best: Array
    chance_level: float
    bees: Array
    """The last generation."""
    firing: Firing = "positive"

    @classmethod
    def of(cls, run: Run) -> Self:
        """Read a run. A bee with a negative η is replaced by its twin with a positive one."""
        world, generations = PRESETS[run.settings["task"]["world"]], run.table()
        blue = world.blue_volume * world.blue_probability
        yellow = world.yellow_volume * world.yellow_probability
        bees = np.array([genome.genes for genome in run.last_generation()])
        bees[bees[:, ETA] < 0, RULE : ETA + 1] *= -1
        curves, firing = (
            (generations["mean"], generations["best"]),
            run.settings["genome"].get("firing", "nonzero"),
        )
        return cls(run.name, *curves, (blue + yellow) / 2, bees, firing)

    @property
    def final_fitness(self) -> float:
        """The mean fitness of the last generations."""
        return float(self.mean[-FINAL_GENERATIONS:].mean())

    @property
    def mean_genes(self) -> dict[str, float]:
        """Those of the last generation. For a Boolean gene, the share of bees that have it."""
        return {name: float(column.mean()) for name, column in by_name(self.bees).items()}

    @property
    def learns(self) -> bool:
        """Whether any kind of learning has evolved."""
        return self.final_fitness > self.chance_level + SUCCESS_MARGIN

    @property
    def successful(self) -> bool:
        """Whether it learns, and most of its bees have the paper's network."""
        genes = self.mean_genes
        return self.learns and all(genes[name] > 0.5 for name in CRUCIAL_GENES)

    @property
    def learning_module(self) -> str:
        """The module with which most of the last generation learns, or `none`."""
        return statistics.mode(learning_module(bee, self.firing) or "none" for bee in self.bees)


@dataclass(frozen=True)
class Probe:
    """How groups of bees behaved in one test. Each array has one row a group."""

    results: Sequence[Tables]

    def column(self, name: str) -> Array:
        """`kind_a_share`, `nectar`, `weight_a` or `weight_b`."""
        return np.array([result["summary"][name][0] for result in self.results])

    def blue_shares(self) -> Array:
        """The share of visits to blue, as [group, trial]."""
        return np.array([result["trials"]["blue_share"] for result in self.results])


def probe(
    context: ReproductionContext,
    name: str,
    groups: Sequence[Array],
    task: Mapping[str, Any],
    clamp: Mapping[str, float] | None = None,
    lifetimes: int = 400,
) -> Probe:
    """Share `lifetimes` among each group's first 40 bees, in the field unless `task` says not."""
    count = lifetimes // 5 if context.quick else lifetimes
    jobs = [
        (
            {"name": "bee-field", **task},
            bees[:BEES_A_RUN],
            clamp,
            count,
            context.seed_for(name, n),
        )
        for n, bees in enumerate(groups)
    ]
    return Probe(context.compute(f"tests/{name}", _forage, jobs))


def curves_table(curves: Mapping[str, Probe]) -> Table:
    """The share of visits to blue by test, group and trial."""
    return from_rows(
        [
            {"test": name, "run": group, "trial": trial, "blue_share": share}
            for name, tested in curves.items()
            for group, shares in enumerate(tested.blue_shares())
            for trial, share in enumerate(shares)
        ]
    )


def _forage(
    settings: dict[str, Any], bees: Array, clamp: dict[str, float] | None, count: int, seed: int
) -> Tables:
    task = Condition.resolve({"task": settings, "genome": {"firing": "positive"}}).task
    assert isinstance(task, Foraging)
    bees = task.encoding.clamp(bees, clamp) if clamp else bees
    visits = task.visits(bees[np.arange(count) % len(bees)], Seeds.derive(count, seed))
    half = task.settings.trials // 2
    settled = select_rows(visits, visits["trial"] % half >= min(_SETTLING_TRIALS, half // 2))
    weights = settled["weight_blue"], settled["weight_yellow"]
    summary = {
        "kind_a_share": kind_a_share(visits),
        "nectar": visits["nectar"].mean(),
        "weight_a": np.where(settled["swapped"], *weights[::-1]).mean(dtype=float),
        "weight_b": np.where(settled["swapped"], *weights).mean(dtype=float),
    }
    return {
        "summary": from_rows([summary]),
        "trials": {"blue_share": blue_share_by_trial(visits)},
        "first": select_rows(visits, np.arange(task.settings.trials)),
    }
