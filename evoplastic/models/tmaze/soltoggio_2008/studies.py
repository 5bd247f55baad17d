"""The paper's evolutionary experiments.

A study's conditions are the kinds of plasticity: `modulatory`, `plastic` and `fixed`.
"""

from collections.abc import Sequence

from evoplastic import ReproductionContext, Run

# The highest mean score that each maze allows, as the paper gives it.
OPTIMUM = {"single": 98.8, "double": 195.2}

# The share of the optimum from which we count a score as nearly optimal.
NEAR_OPTIMAL = 0.95

# One full run of each condition would outlast a quick reproduction, so its runs are shorter too.
QUICK = {
    "single": {"search.generations": 300},
    "double": {"search.population": 300, "search.generations": 200},
}

_LEARNING_CONDITIONS = ("modulatory", "plastic")
_ALL_CONDITIONS = (*_LEARNING_CONDITIONS, "fixed")


def evolve(context: ReproductionContext, maze: str, runs: int, *, homing: bool = True) -> list[Run]:
    """Evolve each kind of network in the `single` or the `double` maze.

    Without homing, only the two kinds that can learn are evolved.
    """
    if homing:
        name = f"{maze}-maze"
        settings = study_settings(context, maze, runs, _ALL_CONDITIONS)
    else:
        name = f"{maze}-maze-no-homing"
        settings = study_settings(context, maze, runs, _LEARNING_CONDITIONS)
        settings["task.homing"] = False

    return context.evolve(name, f"{maze}-tmaze", settings)


def evolve_second_phase(
    context: ReproductionContext, first_phase: list[Run], runs: int
) -> list[Run]:
    """Continue the double maze's runs for as long again, with no insertion or duplication.

    Args:
        context: Runs the study.
        first_phase: The finished runs of the double maze.
        runs: How many runs of each learning condition continue.
    """
    generations = first_phase[0].generations
    settings = study_settings(context, "double", runs, _LEARNING_CONDITIONS)
    settings["search.generations"] = 2 * generations
    settings["genome.growth_generations"] = generations

    continuing = []
    for run in first_phase:
        if run.condition in _LEARNING_CONDITIONS and run.number < runs:
            continuing.append(run)

    return context.evolve(
        "double-maze-second-phase", "double-tmaze", settings, continuing=continuing
    )


def study_settings(
    context: ReproductionContext, maze: str, runs: int, conditions: Sequence[str]
) -> dict[str, object]:
    """Return the overrides that turn a shipped maze experiment into a study of some conditions."""
    settings: dict[str, object] = {
        # With the reproduction's own seed, the modulatory runs are those of `run MAZE-tmaze`.
        "seed": context.seed,
        "runs": runs,
        "description": "",
        # The paper's champion is the best of its last generation.
        "search.validation_share": 0,
    }
    for condition in conditions:
        settings[f"conditions.{condition}.controller.plasticity"] = condition
    if context.quick:
        settings.update(QUICK[maze])
    return settings


def runs_of(runs: list[Run], condition: str) -> list[Run]:
    """Return one condition's runs."""
    return [run for run in runs if run.condition == condition]


def champion_scores(runs: list[Run], condition: str) -> list[float]:
    """Return the test scores of one condition's champions."""
    return [run.test_score for run in runs_of(runs, condition) if run.test_score is not None]
