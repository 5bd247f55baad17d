"""Section 3.1 and Table 1: how often learning evolves, and in what form."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from evoplastic import Claim, Estimate, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate, share_estimate
from evoplastic.claims.rules import at_least, between, clearly_above, judge, near
from evoplastic.common.tables import Table, from_rows, stack_tables
from evoplastic.models.bees.learners.genes import VISUAL_SYNAPSES
from evoplastic.models.bees.learners.phenotype import PAPER_SYNAPSES
from evoplastic.models.bees.niv_2002 import figures
from evoplastic.models.bees.niv_2002.runs import MAIN_STUDY, PRINTED_SELECTION_STUDY, EvolvedRun

Studies: TypeAlias = Mapping[str, Sequence[EvolvedRun]]

_OTHER_SYNAPSES = tuple(name for name in VISUAL_SYNAPSES if name not in PAPER_SYNAPSES)

# Table 1: each coefficient's mean and standard deviation over the paper's five successful runs.
_TABLE_1 = {
    "A": (-1.3, 0.3),
    "B": (0.1, 0.2),
    "C": (0.1, 0.3),
    "D": (-0.2, 0.2),
}

# What we count as the two jumps of Figure 2. The claims' texts repeat these numbers.
_PLATEAU = slice(20, 50)  # The generations that lie between the jumps.
_FIRST_JUMP = 0.03  # In µl.
_SECOND_JUMP = 0.05
_SECOND_JUMP_GENERATIONS = 100
_SMOOTHING_GENERATIONS = 20


def reproduce(context: ReproductionContext, studies: Studies) -> list[Claim]:
    """Save the runs' fitness curves and genes, and judge them."""
    context.save_table("runs", _runs_table(studies))
    context.save_table("fitness", _fitness_table(studies))
    context.save_table("readings", _readings_table(studies))

    runs = studies[MAIN_STUDY]
    context.save_figure("figure-2-fitness", figures.fitness_figure(studies))
    context.save_figure("figure-3-genes", figures.genes_figure(runs))

    return [
        *success_claims(runs, studies[PRINTED_SELECTION_STUDY]),
        *jump_claims(runs),
        *gene_claims([run for run in runs if run.learns]),
        *coefficient_claims([run for run in runs if run.successful]),
    ]


def success_claims(
    runs: Sequence[EvolvedRun], printed_selection_runs: Sequence[EvolvedRun]
) -> list[Claim]:
    """Judge the share of successful runs, under our selection and under the paper's."""

    def half_succeed(name: str, study: Sequence[EvolvedRun], selection: str) -> Claim:
        return judge(
            name,
            "Learning evolves in 5 of 10 runs (section 3.1)",
            "Share of runs that end above 0.49 with the paper's network, if parents are drawn by "
            f"{selection}. The range is the interval of 5 in 10",
            _share_true([run.successful for run in study]),
            between(0.24, 0.76),
            note="Mutation breaks the first, weak learners faster than selection favours them.",
        )

    return [
        half_succeed("successful-runs", runs, "their lead on the worst"),
        half_succeed(
            "successful-runs-printed-selection", printed_selection_runs, "their fitness, as printed"
        ),
    ]


def jump_claims(runs: Sequence[EvolvedRun]) -> list[Claim]:
    """Judge Figure 2: fitness jumps early in every run, and later again in the successful ones."""
    return [
        judge(
            "first-jump",
            "Every run shows a first jump, as bees come to avoid neutral ground (Figure 2)",
            "Share of runs in which generations 20 to 49 lie 0.03 above generation 0",
            _share_true([_has_first_jump(run) for run in runs]),
            at_least(0.9),
        ),
        judge(
            "second-jump",
            "Successful runs show a second, distinct jump (Figure 2a)",
            "Share of successful runs that stay below chance (0.45) in generations 20 to 49 and "
            "later gain 0.05 within 100 generations, in means of 20",
            _share_true([_has_second_jump(run) for run in runs if run.successful]),
            at_least(0.8),
            note="In some runs learning improves too slowly to count as a jump.",
        ),
    ]


def gene_claims(learning_runs: Sequence[EvolvedRun]) -> list[Claim]:
    """Judge Figure 3a, from all runs in which any kind of learning has evolved."""
    return [
        judge(
            "crucial-genes",
            "Bees that learn have regular neutral, differential blue and yellow, and reward "
            "synapses, and their differential module depends on reward (Figure 3a)",
            "Share of the runs that end above 0.49 in which most bees have each of the five",
            _share_true([run.successful for run in learning_runs]),
            at_least(0.8),
            note="Some learn about one colour only, or in another way; see runs.csv.",
        ),
        judge(
            "no-other-synapses",
            "They have only those four synapses (Figure 3a)",
            "Share of those runs in which most bees lack each other synapse",
            _share_true([_lacks_other_synapses(run) for run in learning_runs]),
            at_least(0.8),
            note="A synapse with a small weight does little harm; see runs.csv.",
        ),
        judge(
            "learning-rate",
            "The evolved learning rate is high, about 0.8 (section 3.3)",
            "Mean of |η| over those runs",
            mean_estimate([run.mean_genes["eta"] for run in learning_runs]),
            near(0.8, 0.2),
            note="Only the products of η with A to D affect a bee, so η alone is free to drift.",
        ),
    ]


def coefficient_claims(successful_runs: Sequence[EvolvedRun]) -> list[Claim]:
    """Judge the coefficients of the differential module's rule against Table 1."""
    genes_by_run = [run.mean_genes for run in successful_runs]

    claims = []
    for term, (mean, deviation) in _TABLE_1.items():
        claim = judge(
            f"coefficient-{term}",
            f"The differential rule's {term} is {mean}, with a standard deviation of "
            f"{deviation} between runs (Table 1)",
            "Mean over successful runs",
            mean_estimate([genes[f"differential.{term}"] for genes in genes_by_run]),
            near(mean, deviation),
            note="Learning evolves late, and coefficients may still be moving when a run ends.",
        )
        claims.append(claim)

    c_minus_a = [genes["differential.C"] - genes["differential.A"] for genes in genes_by_run]
    anti_hebbian = judge(
        "anti-hebbian",
        "The effective rule for the chosen colour, A − C, is anti-Hebbian (section 3.2)",
        "C − A over successful runs",
        mean_estimate(c_minus_a),
        clearly_above(0),
        also=("it is positive in each", all(difference > 0 for difference in c_minus_a)),
    )
    return [*claims, anti_hebbian]


def _has_first_jump(run: EvolvedRun) -> bool:
    gain = run.mean_fitness[_PLATEAU].mean() - run.mean_fitness[0]
    return bool(gain >= _FIRST_JUMP)


def _has_second_jump(run: EvolvedRun) -> bool:
    # A run that already learns on the plateau has made one leap, not two jumps.
    plateau_below_chance = run.mean_fitness[_PLATEAU].mean() < run.chance_level

    window = np.full(_SMOOTHING_GENERATIONS, 1 / _SMOOTHING_GENERATIONS)
    smoothed = np.convolve(run.mean_fitness[_PLATEAU.start :], window, "valid")
    gains = smoothed[_SECOND_JUMP_GENERATIONS:] - smoothed[:-_SECOND_JUMP_GENERATIONS]
    return bool(plateau_below_chance and gains.max() >= _SECOND_JUMP)


def _lacks_other_synapses(run: EvolvedRun) -> bool:
    """Whether most bees lack each synapse that the paper's network does not have."""
    genes = run.mean_genes
    return all(genes[f"synapses.{name}"] < 0.5 for name in _OTHER_SYNAPSES)


def _share_true(outcomes: Sequence[bool]) -> Estimate:
    return share_estimate(sum(outcomes), len(outcomes))


def _runs_table(studies: Studies) -> Table:
    """Return one row for each run, with its outcome and its mean genes."""
    rows = []
    for study, runs in studies.items():
        for run in runs:
            row = {
                "study": study,
                "run": run.name,
                "final_fitness": run.final_fitness,
                "learns": run.learns,
                "successful": run.successful,
                "learning_module": run.learning_module,
                **run.mean_genes,
            }
            rows.append(row)
    return from_rows(rows)


def _fitness_table(studies: Studies) -> Table:
    """Return one row for each generation of each run."""
    tables = []
    for study, runs in studies.items():
        for run in runs:
            generations = len(run.mean_fitness)
            table = {
                "study": np.full(generations, study),
                "run": np.full(generations, run.name),
                "generation": np.arange(generations),
                "mean": run.mean_fitness,
                "best": run.best_fitness,
            }
            tables.append(table)
    return stack_tables(tables)


def _readings_table(studies: Studies) -> Table:
    """Return one row for each study, which shows how often each reading of the paper succeeds."""
    rows = []
    for study, runs in studies.items():
        row = {
            "study": study,
            "firing": runs[0].firing,
            "runs": len(runs),
            "learn": sum(run.learns for run in runs),
            "successful": sum(run.successful for run in runs),
        }
        rows.append(row)
    return from_rows(rows)
