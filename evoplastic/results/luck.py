"""Notice a search that selects lucky lifetimes instead of better genomes."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from evoplastic.common.tables import Table

_RECENT_GENERATIONS = 10
_RECENT_VALIDATIONS = 3
_SHARE_OF_GAIN, _SHARE_OF_SCORE = 0.5, 0.05


def luck_warning(
    generations: Table, search: Mapping[str, Any], final_score: float = math.nan
) -> str | None:
    """A warning with its cure, if the best training fitness stays far above validation.

    The best of many always owes something to luck. So the gap counts only if it is large beside
    both the score and all that evolution has gained. An unfinished run needs two validations.
    """
    scores = np.append(generations.get("validation", []), final_score)
    scores = scores[np.isfinite(scores)][-_RECENT_VALIDATIONS:]
    if len(scores) < (1 if math.isfinite(final_score) else 2):
        return None
    training, validation = np.median(generations["best"][-_RECENT_GENERATIONS:]), scores.max()
    gain = validation - generations["mean"][0]
    if training - validation <= max(_SHARE_OF_GAIN * gain, _SHARE_OF_SCORE * abs(validation)):
        return None
    lifetimes = search.get("lifetimes", 1)
    warning = (
        f"the best training fitness stays near {training:.4g}, but validation gives "
        f"{validation:.4g}: selection is mostly rewarding luck. Average it out with more "
        f"search.lifetimes (try {8 * lifetimes}, not {lifetimes})."
    )
    if search.get("algorithm") not in ("openai-es", "pgpe"):
        strategy = 'search.algorithm = "openai-es"'
        warning += f" Evolution strategies, such as {strategy}, also stand noise well."
    return warning


class LuckWatch:
    """The same while a run goes on. It keeps only what the warning needs."""

    def __init__(self, logged: Table, search: Mapping[str, Any]) -> None:
        self._search, self._first_mean = search, list[float]()
        self._best = deque[float](maxlen=_RECENT_GENERATIONS)
        self._scores = deque[float](maxlen=_RECENT_VALIDATIONS)
        self.add(logged)
        self._has_news = False

    @property
    def validation(self) -> float | None:
        """The latest score."""
        return float(self._scores[-1]) if self._scores else None

    def add(self, generations: Mapping[str, Any]) -> None:
        """Take note of further rows of the log."""
        self._first_mean = self._first_mean or list(generations.get("mean", [])[:1])
        self._best.extend(generations.get("best", [])[-_RECENT_GENERATIONS:])
        if scores := list(filter(math.isfinite, generations.get("validation", []))):
            self._scores.extend(scores)
            self._has_news = True

    def news(self) -> str | None:
        """The warning, if it holds after a new validation."""
        if not self._has_news:
            return None
        self._has_news = False
        kept = {"mean": self._first_mean, "best": self._best, "validation": self._scores}
        return luck_warning({key: np.array(each) for key, each in kept.items()}, self._search)
