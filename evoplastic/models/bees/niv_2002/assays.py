"""Behavioural assays: groups of bees, such as runs' last generations, forage in a test world."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from evoplastic import ReproductionContext, Seeds
from evoplastic.common.tables import Array, Table, Tables, from_rows, select_rows
from evoplastic.experiment.condition import Condition
from evoplastic.models.bees.preference import blue_share_by_trial, kind_a_share
from evoplastic.models.bees.worlds.foraging import Foraging

_BEES_PER_GROUP = 40
_QUICK_DIVISOR = 5  # A quick reproduction runs a fifth of the lifetimes.

# The trials after birth and after the switch in which the weights are still converging.
_SETTLING_TRIALS = 10


@dataclass(frozen=True)
class Assay:
    """How groups of bees behaved in one test world."""

    results: Sequence[Tables]
    """For each group, the tables that `_forage` returns."""

    def column(self, name: str) -> Array:
        """Return each group's `kind_a_share`, `nectar`, `weight_a` or `weight_b`."""
        return np.array([result["summary"][name][0] for result in self.results])

    def blue_shares(self) -> Array:
        """Return the share of visits to blue, as [group, trial]."""
        return np.array([result["trials"]["blue_share"] for result in self.results])


def run_assay(
    context: ReproductionContext,
    name: str,
    groups: Sequence[Array],
    task: Mapping[str, object],
    clamp: Mapping[str, float] | None = None,
    lifetimes: int = 400,
) -> Assay:
    """Let each group of bees forage, as one job on the workers.

    Args:
        context: Runs the jobs, and stores their results.
        name: The assay's name, which decides its seeds and its folder.
        groups: Each group's genomes, one in each row. The first 40 of them take turns.
        task: The `[task]` table. The task is `bee-field` unless it names another.
        clamp: Genes to fix at the same value in every bee.
        lifetimes: How many lifetimes each group gets.
    """
    if context.quick:
        lifetimes //= _QUICK_DIVISOR
    task_table = {"name": "bee-field", **task}

    jobs = []
    for number, bees in enumerate(groups):
        seed = context.seed_for(name, number)
        jobs.append((task_table, bees[:_BEES_PER_GROUP], clamp, lifetimes, seed))
    return Assay(context.compute(f"tests/{name}", _forage, jobs))


def curves_table(assays: Mapping[str, Assay]) -> Table:
    """Return the share of visits to blue, with one row for each assay, group and trial."""
    rows = []
    for name, assay in assays.items():
        for group, shares in enumerate(assay.blue_shares()):
            for trial, share in enumerate(shares):
                rows.append({"test": name, "run": group, "trial": trial, "blue_share": share})
    return from_rows(rows)


def summaries_table(assays: Mapping[str, Assay]) -> Table:
    """Return the summaries, with one row for each assay and group."""
    rows = []
    for name, assay in assays.items():
        for group, result in enumerate(assay.results):
            summary = {key: column[0] for key, column in result["summary"].items()}
            rows.append({"test": name, "run": group, **summary})
    return from_rows(rows)


def _forage(
    task_table: Mapping[str, object],
    bees: Array,
    clamp: Mapping[str, float] | None,
    lifetimes: int,
    seed: int,
) -> Tables:
    """Run one group's lifetimes on a worker.

    Returns:
        The tables `summary` (one row), `trials` (the preference in each trial) and `first` (the
        visits of the first lifetime).
    """
    # Every study whose bees are tested evolves them under this reading of "fires".
    task = Condition.resolve({"task": task_table, "genome": {"firing": "positive"}}).task
    assert isinstance(task, Foraging)
    trials = task.settings.trials

    if clamp:
        bees = task.encoding.clamp(bees, clamp)
    genomes = bees[np.arange(lifetimes) % len(bees)]
    visits = task.visits(genomes, Seeds.derive(lifetimes, seed))

    weight_a, weight_b = _settled_weights(visits, trials)
    summary = {
        "kind_a_share": kind_a_share(visits),
        "nectar": visits["nectar"].mean(),
        "weight_a": weight_a,
        "weight_b": weight_b,
    }
    return {
        "summary": from_rows([summary]),
        "trials": {"blue_share": blue_share_by_trial(visits)},
        "first": select_rows(visits, np.arange(trials)),
    }


def _settled_weights(visits: Table, trials: int) -> tuple[float, float]:
    """Return the mean weights of kind A's and of kind B's colour, without the settling trials."""
    # The colours switch in the middle of the lifetime. A short one keeps half of its trials.
    half = trials // 2
    settling_trials = min(_SETTLING_TRIALS, half // 2)
    settled = select_rows(visits, visits["trial"] % half >= settling_trials)

    blue = settled["weight_blue"]
    yellow = settled["weight_yellow"]
    weight_a = np.where(settled["swapped"], yellow, blue)
    weight_b = np.where(settled["swapped"], blue, yellow)
    return weight_a.mean(dtype=float), weight_b.mean(dtype=float)
