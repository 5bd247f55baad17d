"""Notice a search that selects lucky lifetimes instead of better genomes."""

import math

import numpy as np

from evoplastic.common.tables import Table

_RECENT_GENERATIONS = 10
_RECENT_VALIDATIONS = 3
_SHARE_OF_GAIN, _SHARE_OF_SCORE = 0.5, 0.05


def luck_warning(generations: Table, lifetimes: int, final_score: float = math.nan) -> str | None:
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
    return (
        f"the best training fitness stays near {training:.4g}, but validation gives "
        f"{validation:.4g}: selection is mostly rewarding luck. Average it out with more "
        f"search.lifetimes (try {8 * lifetimes}, not {lifetimes}). Evolution strategies, such as "
        'search.algorithm = "openai-es", also stand noise well.'
    )
