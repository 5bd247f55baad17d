"""Section 3.1 and Table 1: how often learning evolves, and in what form."""

from collections.abc import Mapping, Sequence

import numpy as np

from evoplastic import Claim, Estimate, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate, share_estimate
from evoplastic.common.tables import from_rows, stacked

from ..learners.genes import BOOLEAN_GENES, by_name
from ..learners.phenotype import PAPERS_SYNAPSES
from . import figures
from .lineages import Lineage, differential

# What the paper's successful bees have and lack. The arrows of Figure 3 are not in its text.
_PRESENT = (*(f"synapses.{n}" for n in PAPERS_SYNAPSES), "dependencies.differential_on_reward")
_ABSENT = tuple(n for n in BOOLEAN_GENES if n.startswith("synapses.") and n not in _PRESENT)
_FLOWERS = ("synapses.differential_blue", "synapses.differential_yellow")
# Table 1: each coefficient's mean and standard deviation over five runs.
_TABLE_1 = {"A": (-1.3, 0.3), "B": (0.1, 0.2), "C": (0.1, 0.3), "D": (-0.2, 0.2)}
_PLATEAU = slice(20, 50)


def reproduce(
    context: ReproductionContext, studies: Mapping[str, Sequence[Lineage]]
) -> list[Claim]:
    """Write the runs' curves and genes, and judge them."""
    context.save_table(
        "runs",
        from_rows(
            [
                {"study": study, "run": run.name, "final_fitness": run.final_fitness}
                | {"successful": run.successful, "learning_module": run.learning_module}
                | _mean_genes(run)
                for study, runs in studies.items()
                for run in runs
            ]
        ),
    )
    context.save_table(
        "fitness",
        stacked(
            {"study": np.full(len(run.mean), study), "run": np.full(len(run.mean), run.name)}
            | {"generation": np.arange(len(run.mean)), "mean": run.mean, "best": run.best}
            for study, runs in studies.items()
            for run in runs
        ),
    )
    runs = studies["uncertain"]
    context.save_figure("figure-2-fitness", figures.fitness(studies))
    context.save_figure("figure-3-genes", figures.genes(runs))
    learners = [run for run in runs if run.successful]
    return [
        *success_claims(runs, studies["printed-selection"]),
        *jump_claims(runs),
        *gene_claims(learners),
        *coefficient_claims(learners),
    ]


def success_claims(runs: Sequence[Lineage], printed: Sequence[Lineage]) -> list[Claim]:
    """The share of successful runs, under our selection and under the paper's."""
    ours, theirs = (_share([run.successful for run in study]) for study in (runs, printed))
    paper = "Learning evolves in 5 of 10 runs (section 3.1)"
    test = "Share of runs whose last 20 generations average above 0.49, {}: at least 0.3"
    return [
        Claim(
            "successful-runs",
            paper,
            test.format("with parents drawn by their lead on the worst"),
            ours,
            ours.value >= 0.3,
        ),
        Claim(
            "successful-runs-printed-selection",
            paper,
            test.format("with parents drawn by their fitness, as printed"),
            theirs,
            theirs.value >= 0.3,
            note="Fitness differs little between bees, so the printed rule selects only weakly.",
        ),
    ]


def jump_claims(runs: Sequence[Lineage]) -> list[Claim]:
    """Figure 2: a first jump in every run, and after a plateau a second in the successful."""
    first = _share([run.mean[_PLATEAU].mean() - run.mean[0] >= 0.03 for run in runs])
    second = _share([_jumps_again(run) for run in runs if run.successful])
    return [
        Claim(
            "first-jump",
            "Every run shows a first jump, as bees come to avoid neutral ground (Figure 2)",
            "Share of runs in which generations 20 to 49 lie 0.03 above generation 0: at least 0.9",
            first,
            first.value >= 0.9,
        ),
        Claim(
            "second-jump",
            "Successful runs show a second, distinct jump (Figure 2a)",
            "Share of successful runs that stay below chance (0.45) in generations 20 to 49 and "
            "later gain 0.05 within 100 generations, in means of 20: at least 0.8",
            second,
            second.value >= 0.8,
            note="In some runs learning improves too slowly to count as a jump.",
        ),
    ]


def gene_claims(learners: Sequence[Lineage]) -> list[Claim]:
    """Figure 3a. A run has a Boolean gene if most of its last generation does."""
    genes = [_mean_genes(run) for run in learners]
    present = _share([all(run[name] > 0.5 for name in _PRESENT) for run in genes])
    absent = _share([all(run[name] < 0.5 for name in _ABSENT) for run in genes])
    rate = mean_estimate([run["eta"] for run in genes])
    return [
        Claim(
            "crucial-genes",
            "Successful bees have regular neutral, differential blue and yellow, and reward "
            "synapses, and their differential module depends on reward (Figure 3a)",
            "Share of successful runs in which most bees have each of the five: at least 0.8",
            present,
            present.value >= 0.8,
            note="Some runs learn with the regular module instead; see runs.csv.",
        ),
        Claim(
            "no-other-synapses",
            "Successful bees have only those four synapses (Figure 3a)",
            "Share of successful runs in which most bees lack each other synapse: at least 0.8",
            absent,
            absent.value >= 0.8,
            note="Runs that learn with the regular module need its flower synapses; see runs.csv.",
        ),
        Claim(
            "learning-rate",
            "The evolved learning rate is high, about 0.8 (section 3.3)",
            "Mean of |η| over successful runs: within 0.2 of 0.8",
            rate,
            abs(rate.value - 0.8) <= 0.2,
            note="Only the products of η with A to D affect a bee, so η alone is free to drift.",
        ),
    ]


def coefficient_claims(learners: Sequence[Lineage]) -> list[Claim]:
    """Table 1."""
    genes, claims = [_mean_genes(run) for run in differential(learners)], []
    for term, (mean, deviation) in _TABLE_1.items():
        measured = mean_estimate([run[f"differential.{term}"] for run in genes])
        claims.append(
            Claim(
                f"coefficient-{term}",
                f"The differential rule's {term} is {mean}, with a standard deviation of "
                f"{deviation} between runs (Table 1)",
                f"Mean over runs that learn with that module: within {deviation} of {mean}",
                measured,
                abs(measured.value - mean) <= deviation,
                note="Learning evolves late, and coefficients may still be moving when a run ends.",
            )
        )
    # Differential learners have A < C by definition, so these runs are chosen by their synapses.
    wired = [run for run in map(_mean_genes, learners) if all(run[n] > 0.5 for n in _FLOWERS)]
    negative = _share([run["differential.A"] < run["differential.C"] for run in wired])
    claims.append(
        Claim(
            "anti-hebbian",
            "The effective rule for the chosen colour is anti-Hebbian (section 3.2)",
            "Share of successful runs with both differential flower synapses in which A − C is "
            "negative: all",
            negative,
            negative.value == 1,
        )
    )
    return claims


def _jumps_again(run: Lineage) -> bool:
    smooth = np.convolve(run.mean[_PLATEAU.start :], np.full(20, 1 / 20), "valid")
    steepest = (smooth[100:] - smooth[:-100]).max()
    return bool(run.mean[_PLATEAU].mean() < run.chance_level and steepest >= 0.05)


def _mean_genes(run: Lineage) -> dict[str, float]:
    return {name: float(column.mean()) for name, column in by_name(run.bees).items()}


def _share(outcomes: Sequence[bool]) -> Estimate:
    return share_estimate(sum(outcomes), len(outcomes))
