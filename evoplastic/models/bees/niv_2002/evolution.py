"""Section 3.1 and Table 1: how often learning evolves, and in what form."""

from collections.abc import Mapping, Sequence

import numpy as np

from evoplastic import Claim, Estimate, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate, share_estimate
from evoplastic.claims.rules import at_least, between, clearly_above, judge, near
from evoplastic.common.tables import from_rows, stacked
from evoplastic.models.bees.learners.genes import BOOLEAN_GENES
from evoplastic.models.bees.niv_2002 import figures
from evoplastic.models.bees.niv_2002.lineages import CRUCIAL_GENES, MAIN, PRINTED, Lineage

_ABSENT = tuple(n for n in BOOLEAN_GENES if n.startswith("synapses.") and n not in CRUCIAL_GENES)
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
                | {"learns": run.learns, "successful": run.successful}
                | {"learning_module": run.learning_module, **run.mean_genes}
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
    context.save_table(
        "readings",
        from_rows(
            [
                {"study": study, "firing": runs[0].firing, "runs": len(runs)}
                | {"learn": sum(run.learns for run in runs)}
                | {"successful": sum(run.successful for run in runs)}
                for study, runs in studies.items()
            ]
        ),
    )
    runs = studies[MAIN]
    context.save_figure("figure-2-fitness", figures.fitness(studies))
    context.save_figure("figure-3-genes", figures.genes(runs))
    return [
        *success_claims(runs, studies[PRINTED]),
        *jump_claims(runs),
        *gene_claims([run for run in runs if run.learns]),
        *coefficient_claims([run for run in runs if run.successful]),
    ]


def success_claims(runs: Sequence[Lineage], printed: Sequence[Lineage]) -> list[Claim]:
    """The share of successful runs, under our selection and under the paper's."""
    studies = {
        "successful-runs": (runs, "their lead on the worst"),
        "successful-runs-printed-selection": (printed, "their fitness, as printed"),
    }
    return [
        judge(
            name,
            "Learning evolves in 5 of 10 runs (section 3.1)",
            "Share of runs that end above 0.49 with the paper's network, if parents are drawn by "
            f"{selection}. The range is the interval of 5 in 10",
            _share([run.successful for run in study]),
            between(0.24, 0.76),
            note="Mutation breaks the first, weak learners faster than selection favours them.",
        )
        for name, (study, selection) in studies.items()
    ]


def jump_claims(runs: Sequence[Lineage]) -> list[Claim]:
    """Figure 2: a first jump in every run, and after a plateau a second in the successful."""
    return [
        judge(
            "first-jump",
            "Every run shows a first jump, as bees come to avoid neutral ground (Figure 2)",
            "Share of runs in which generations 20 to 49 lie 0.03 above generation 0",
            _share([run.mean[_PLATEAU].mean() - run.mean[0] >= 0.03 for run in runs]),
            at_least(0.9),
        ),
        judge(
            "second-jump",
            "Successful runs show a second, distinct jump (Figure 2a)",
            "Share of successful runs that stay below chance (0.45) in generations 20 to 49 and "
            "later gain 0.05 within 100 generations, in means of 20",
            _share([_jumps_again(run) for run in runs if run.successful]),
            at_least(0.8),
            note="In some runs learning improves too slowly to count as a jump.",
        ),
    ]


def gene_claims(learners: Sequence[Lineage]) -> list[Claim]:
    """Figure 3a, from all runs that learn. A run has a Boolean gene if most of its bees do."""
    genes = [run.mean_genes for run in learners]
    return [
        judge(
            "crucial-genes",
            "Bees that learn have regular neutral, differential blue and yellow, and reward "
            "synapses, and their differential module depends on reward (Figure 3a)",
            "Share of the runs that end above 0.49 in which most bees have each of the five",
            _share([run.successful for run in learners]),
            at_least(0.8),
            note="Some learn about one colour only, or in another way; see runs.csv.",
        ),
        judge(
            "no-other-synapses",
            "They have only those four synapses (Figure 3a)",
            "Share of those runs in which most bees lack each other synapse",
            _share([all(run[name] < 0.5 for name in _ABSENT) for run in genes]),
            at_least(0.8),
            note="A synapse with a small weight does little harm; see runs.csv.",
        ),
        judge(
            "learning-rate",
            "The evolved learning rate is high, about 0.8 (section 3.3)",
            "Mean of |η| over those runs",
            mean_estimate([run["eta"] for run in genes]),
            near(0.8, 0.2),
            note="Only the products of η with A to D affect a bee, so η alone is free to drift.",
        ),
    ]


def coefficient_claims(successful: Sequence[Lineage]) -> list[Claim]:
    """Table 1."""
    genes = [run.mean_genes for run in successful]
    coefficients = [
        judge(
            f"coefficient-{term}",
            f"The differential rule's {term} is {mean}, with a standard deviation of "
            f"{deviation} between runs (Table 1)",
            "Mean over successful runs",
            mean_estimate([run[f"differential.{term}"] for run in genes]),
            near(mean, deviation),
            note="Learning evolves late, and coefficients may still be moving when a run ends.",
        )
        for term, (mean, deviation) in _TABLE_1.items()
    ]
    leads = [run["differential.C"] - run["differential.A"] for run in genes]
    anti_hebbian = judge(
        "anti-hebbian",
        "The effective rule for the chosen colour, A − C, is anti-Hebbian (section 3.2)",
        "C − A over successful runs",
        mean_estimate(leads),
        clearly_above(0),
        also=("it is positive in each", all(lead > 0 for lead in leads)),
    )
    return [*coefficients, anti_hebbian]


def _jumps_again(run: Lineage) -> bool:
    smooth = np.convolve(run.mean[_PLATEAU.start :], np.full(20, 1 / 20), "valid")
    steepest = (smooth[100:] - smooth[:-100]).max()
    return bool(run.mean[_PLATEAU].mean() < run.chance_level and steepest >= 0.05)


def _share(outcomes: Sequence[bool]) -> Estimate:
    return share_estimate(sum(outcomes), len(outcomes))
