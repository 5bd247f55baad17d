"""Which condition of a study is best, and how far is it above chance?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from evoplastic.common.errors import UserError
from evoplastic.execution.workers import Workers
from evoplastic.probes.controls import rivals_of
from evoplastic.probes.replay import ReplaySetup
from evoplastic.results.run import Run
from evoplastic.tasks.chance import CHANCE, measure_chance
from evoplastic.tasks.world import SteppedTask

# A difference from chance counts if it is more than this many standard errors.
_MIN_STANDARD_ERRORS = 2.0


@dataclass(frozen=True)
class BestCondition:
    """The condition that validation ranks first, with its best champion's test score.

    Example:
        >>> short = {"search.generations": 3, "test.lifetimes": 50}
        >>> runs = evoplastic.run("association", "cues", overrides=short)
        >>> list(evoplastic.best_condition("cues").rivals)
        ['optimal']
    """

    condition: str
    """Its name, which is empty unless the experiment is a study."""
    run: str
    """The name of its run with the best validation score."""
    test_score: float
    """That run's test score, which had no part in the choice."""
    test_error: float | None
    """Its standard error over the test lifetimes, if there are several."""
    chance: float | None
    """The score of random outputs, if it can be measured in this task."""
    chance_error: float | None
    """Its standard error, if that is known."""
    rivals: dict[str, float]
    """The score of each of the task's written policies."""

    @property
    def shares(self) -> dict[str, float]:
        """How much of the way from chance to each rival it goes, for the rivals above chance."""
        if self.chance is None:
            return {}

        shares = {}
        for name, score in self.rivals.items():
            if score > self.chance:
                shares[name] = (self.test_score - self.chance) / (score - self.chance)
        return shares

    def conclusion(self) -> str:
        """The result, in a few sentences."""
        score = _with_error(self.test_score, self.test_error)
        best = f"{self.condition} ({self.run})" if self.condition else self.run
        sentences = [f"By validation, the best is {best}. Its test score is {score}."]

        if self.chance is not None:
            sentences.append(self._on_chance(self.chance))

        shares = self.shares
        for name, rival_score in self.rivals.items():
            if name in shares:
                rival = f'"{name}", which scores {rival_score:.4g}'
                sentences.append(f"It goes {shares[name]:.0%} of the way from chance to {rival}.")
            else:
                sentences.append(f'The rival "{name}" scores {rival_score:.4g}.')

        sentences.append("A fixed habit can score well too: the controls tell whether it learns.")
        return " ".join(sentences)

    def _on_chance(self, chance: float) -> str:
        lead = self.test_score - chance
        side = "above" if lead >= 0 else "below"
        of_chance = f"chance, which scores {_with_error(chance, self.chance_error)}."

        if self.test_error is None or self.chance_error is None:
            return f"That is {abs(lead):.4g} {side} {of_chance}"

        # This treats the two as independent. They share their worlds, so it errs on the safe side.
        error = math.hypot(self.test_error, self.chance_error)
        if abs(lead) <= _MIN_STANDARD_ERRORS * error:
            return f"That cannot be told from {of_chance}"
        return f"That is {_with_error(abs(lead), error)} {side} {of_chance}"


def check_comparable(runs: Sequence[Run]) -> None:
    """Raise a `UserError` unless validation scores can say which of some runs is best."""
    for run in runs:
        if run.status not in ("finished", "dropped"):
            raise UserError(f"{run.name} is {run.status}, so it is too early to name the best.")
        if run.settings["task"] != runs[0].settings["task"]:
            raise UserError("The conditions differ in [task], so their scores cannot be compared.")
        if not run.settings["search"].get("validation_share"):
            raise UserError(f"{run.name} has no validation score: search.validation_share is 0.")


def measure_best(run: Run, test: ReplaySetup, workers: Workers) -> BestCondition:
    """Score a run's champion, chance and the rivals in the champion's test lifetimes."""
    replay = test.play(workers)
    test_error = None
    if replay.lifetimes > 1:
        test_error = replay.sd / math.sqrt(replay.lifetimes)

    # Chance and rivals run in this process, where nothing could end a lifetime that hangs.
    rivals: dict[str, float] = {}
    task = test.condition.task
    if "timeout" not in run.settings["search"]:
        rivals = {name: curve.score for name, curve in rivals_of(task, test.seeds).items()}

    chance = rivals.pop(CHANCE, None)
    chance_error = None

    # A learning curve has no standard error, so random outputs are scored once more.
    has_own_chance = isinstance(task, SteppedTask) and CHANCE in task.rival_policies()
    if chance is not None and not has_own_chance:
        measured = measure_chance(task, test.seeds)
        if measured is not None and measured.lifetimes > 1:
            chance = measured.score
            chance_error = measured.error

    return BestCondition(
        run.condition, run.name, replay.mean, test_error, chance, chance_error, rivals
    )


def _with_error(value: float, error: float | None) -> str:
    if error is None:
        return f"{value:.4g}"
    return f"{value:.4g} ± {error:.2g}"
