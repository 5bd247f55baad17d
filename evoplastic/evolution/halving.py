"""Successive halving: a study drops its weaker conditions, and spends the rest on the others.

The study goes in *rounds*. A round brings every remaining run to the next cut as if that were its
last generation, so each gets a champion with a validation score. The weaker half is then dropped,
and the next round extends the others, just as `resume --generations` would.

The manifest records each cut before any run goes past it. So a cut depends only on validation
scores at a fixed generation, whatever the workers and however often the study was killed.
"""

import dataclasses
import logging
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from evoplastic.experiment.condition import Condition
from evoplastic.results.ranking import rank_conditions
from evoplastic.results.slots import DROPPED
from evoplastic.results.targets import load_runs
from evoplastic.store.folder import Folder


def rounds(conditions: dict[str, Condition], folder: Path) -> Iterator[dict[str, Condition]]:
    """Yield the conditions of each round that is left, with the generations that it must reach.

    The caller completes a round before it asks for the next. A study without halving has one.
    """
    dropped: dict[str, int] = Folder(folder).manifest().get(DROPPED, {})

    for cut in _cuts(conditions):
        remaining = [name for name in conditions if name not in dropped]
        if cut in dropped.values() or len(remaining) == 1:
            continue

        yield _shortened(conditions, dict.fromkeys(remaining, cut) | dropped)

        weaker = _weaker_half(folder, remaining)
        dropped = dropped | dict.fromkeys(weaker, cut)
        _record(folder, dropped)

        logger = logging.getLogger("evoplastic")
        logger.warning("Dropped after %d generations: %s.", cut, ", ".join(weaker))

    # Dropped conditions stay in every round, so that a lost file of theirs is computed again.
    yield _shortened(conditions, dropped)


def _cuts(conditions: dict[str, Condition]) -> list[int]:
    """The generations after which the study is halved. All conditions agree on them."""
    first, *_ = conditions.values()
    if first.sections.halving is None:
        return []

    assert first.search is not None
    return [cut for cut in first.sections.halving.after if cut < first.search.generations]


def _shortened(
    conditions: dict[str, Condition], generations: Mapping[str, int]
) -> dict[str, Condition]:
    """The conditions, of which those that are named end after so many generations."""
    shortened = dict(conditions)
    for name, count in generations.items():
        search = conditions[name].search
        assert search is not None

        short_search = search.model_copy(update={"generations": count})
        shortened[name] = dataclasses.replace(conditions[name], search=short_search)
    return shortened


def _weaker_half(folder: Path, names: list[str]) -> list[str]:
    """Those of some conditions that are to be dropped. Of an odd number, the middle one stays."""
    runs = [run for run in load_runs(folder) if run.condition in names]
    best_first = rank_conditions(runs)
    return best_first[math.ceil(len(best_first) / 2) :]


def _record(folder: Path, dropped: dict[str, int]) -> None:
    stored = Folder(folder)
    stored.write_manifest(stored.manifest() | {DROPPED: dropped})
