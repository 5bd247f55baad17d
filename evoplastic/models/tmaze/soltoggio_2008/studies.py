"""The paper's evolutionary experiments."""

from typing import Any

from evoplastic import ReproductionContext, Run

OPTIMUM = {"single": 98.8, "double": 195.2}
NEAR_OPTIMAL = 0.95
"""The share of the optimum from which a score counts as nearly optimal."""

# One full run of each condition would outlast a quick reproduction, so its runs are shorter too.
QUICK = {
    "single": {"search.generations": 300},
    "double": {"search.population": 300, "search.generations": 200},
}

_LEARNING = ("modulatory", "plastic")


def evolve(context: ReproductionContext, maze: str, runs: int, *, homing: bool = True) -> list[Run]:
    """A study of the kinds of plasticity. Without homing, only the two that can learn."""
    if homing:
        settings = settings_of(context, maze, runs, (*_LEARNING, "fixed"))
        return context.evolve(f"{maze}-maze", f"{maze}-tmaze", settings)
    settings = settings_of(context, maze, runs, _LEARNING)
    return context.evolve(
        f"{maze}-maze-no-homing", f"{maze}-tmaze", settings | {"task.homing": False}
    )


def second_phase(context: ReproductionContext, first: list[Run], count: int) -> list[Run]:
    """The double maze's runs, continued for as long again with no insertion or duplication."""
    length = first[0].generations
    settings = settings_of(context, "double", count, _LEARNING)
    settings |= {"search.generations": 2 * length, "genome.growth_generations": length}
    started = [run for run in first if run.condition in _LEARNING and run.number < count]
    return context.evolve("double-maze-second-phase", "double-tmaze", settings, continuing=started)


def of_kind(runs: list[Run], plasticity: str) -> list[Run]:
    """One condition's runs."""
    return [run for run in runs if run.condition == plasticity]


def champion_scores(runs: list[Run], plasticity: str) -> list[float]:
    """One condition's test scores."""
    return [run.test_score for run in of_kind(runs, plasticity) if run.test_score is not None]


def settings_of(
    context: ReproductionContext, maze: str, runs: int, kinds: tuple[str, ...]
) -> dict[str, Any]:
    """What turns a shipped maze into a study of some kinds of plasticity."""
    # With the reproduction's own seed, the modulatory runs are those of `run MAZE-tmaze`.
    settings = {"seed": context.seed, "runs": runs, "description": ""}
    settings["search.validation_share"] = 0  # The paper's champion is its last generation's best.
    conditions = {f"conditions.{kind}.controller.plasticity": kind for kind in kinds}
    return settings | conditions | (QUICK[maze] if context.quick else {})
