"""Notice a search that selects lucky lifetimes instead of better genomes."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evoplastic.common.tables import Array, Table

# Only the latest generations and validations are compared.
_RECENT_GENERATIONS = 10
_RECENT_VALIDATIONS = 3

# The best of many always owes something to luck. So its lead over validation counts only if it is
# more than this share of all that evolution has gained, and this share of the validation score.
_MIN_SHARE_OF_GAIN = 0.5
_MIN_SHARE_OF_SCORE = 0.05

_SUGGESTED_LIFETIMES_FACTOR = 8
_EVOLUTION_STRATEGIES = ("openai-es", "pgpe")


def luck_warning(
    generations: Table, search: Mapping[str, Any], final_score: float = math.nan
) -> str | None:
    """A warning with advice, if the best training fitness stays far above validation.

    Args:
        generations: The columns `best`, `mean` and `validation` of the log.
        search: The run's `[search]` table.
        final_score: The champion's validation score, or NaN if the run is unfinished.
    """
    # A generation that was not validated has NaN.
    scores = np.append(generations.get("validation", []), final_score)
    recent_scores = scores[np.isfinite(scores)][-_RECENT_VALIDATIONS:]

    # While a run goes on, a single validation is too little to judge by.
    min_scores = 1 if math.isfinite(final_score) else 2
    if len(recent_scores) < min_scores:
        return None

    training = np.median(generations["best"][-_RECENT_GENERATIONS:])
    validation = recent_scores.max()
    gain = validation - generations["mean"][0]

    tolerated_gap = max(_MIN_SHARE_OF_GAIN * gain, _MIN_SHARE_OF_SCORE * abs(validation))
    if training - validation <= tolerated_gap:
        return None

    return (
        f"the best training fitness stays near {training:.4g}, but validation gives "
        f"{validation:.4g}: selection is mostly rewarding luck. {_advice(search)}"
    )


def _advice(search: Mapping[str, Any]) -> str:
    """How to change a search so that luck matters less."""
    lifetimes = search.get("lifetimes", 1)
    suggested = _SUGGESTED_LIFETIMES_FACTOR * lifetimes
    advice = f"Average it out with more search.lifetimes (try {suggested}, not {lifetimes})."

    # An evolution strategy tunes numbers, and cannot stand in for a search for a rule's form.
    if search.get("algorithm") not in (*_EVOLUTION_STRATEGIES, "discovery"):
        advice += (
            ' Evolution strategies, such as search.algorithm = "openai-es", also tolerate noise.'
        )
    return advice


class LuckMonitor:
    """Applies `luck_warning` to a run that is under way, keeping only the rows that it needs.

    Args:
        logged: The run's `generations` table so far.
        search: The run's `[search]` table.
    """

    def __init__(self, logged: Table, search: Mapping[str, Any]) -> None:
        self._search = search
        self._first_mean: float | None = None
        self._recent_best: deque[float] = deque(maxlen=_RECENT_GENERATIONS)
        self._recent_validations: deque[float] = deque(maxlen=_RECENT_VALIDATIONS)

        # A resumed run is judged only once it has been validated again.
        self.add(logged)
        self._has_new_validation = False

    @property
    def validation(self) -> float | None:
        """The latest validation score, if there is one."""
        if not self._recent_validations:
            return None
        return float(self._recent_validations[-1])

    def add(self, generations: Mapping[str, Array | Sequence[float]]) -> None:
        """Take note of further rows of the `generations` table."""
        means = generations.get("mean", [])
        if self._first_mean is None and len(means) > 0:
            self._first_mean = means[0]

        best = generations.get("best", [])
        self._recent_best.extend(best[-_RECENT_GENERATIONS:])

        for score in generations.get("validation", []):
            if math.isfinite(score):
                self._recent_validations.append(score)
                self._has_new_validation = True

    def new_warning(self) -> str | None:
        """The warning, if it holds and there has been a validation since the last call."""
        if not self._has_new_validation:
            return None
        self._has_new_validation = False

        generations = {
            "mean": np.array([self._first_mean]),
            "best": np.array(self._recent_best),
            "validation": np.array(self._recent_validations),
        }
        return luck_warning(generations, self._search)
