"""Choose the champion by lifetimes that selection never saw.

The best training fitness of a generation is partly luck. So now and then a few promising
individuals race in fresh lifetimes, and the winner is scored on the run's validation lifetimes,
which are always the same. The best-scored winners stay on as candidates. At the end they race the
last generation. Nothing here is fed back to the search, so the pedigree stays as it is.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from evoplastic.agents.encoding import Batch
from evoplastic.common.tables import Array, Table, row_count, select_rows, stacked
from evoplastic.numerics.seeds import Seeds
from evoplastic.search.settings import SearchSettings

# With fewer, luck would too often meet a target.
_LEAST_LIFETIMES = 32
_LEAST_RACE = 16
_LEAST_INTERVAL = 10
_CUT = 4  # A round of a race keeps one in this many.
_MAX_CANDIDATES = 32
_CANDIDATE_BYTES = 2**20  # Candidates are stored with every commit.
_ENTRANT_BYTES = 2**24

Means: TypeAlias = Callable[[Array, Array, Seeds], Array]
"""For genomes and their ids, each one's mean score in the same lifetimes."""


class Generation(NamedTuple):
    """One that has lived."""

    number: int
    ids: Array
    genomes: Batch
    fitness: Array
    favourite: int
    """The position that the search itself would make champion."""

    def entrants(self, positions: Array) -> Table:
        """Some of its individuals, none of which has a validation `score` yet."""
        return {
            "id": self.ids[positions],
            "fitness": self.fitness[positions],
            "score": np.full(len(positions), math.nan),
            "genes": np.asarray(self.genomes[positions]),
        }


class Validation:
    """One run's validation. Half of its share goes to the curve, and the rest to the last race."""

    def __init__(
        self, settings: SearchSettings, seed: int, means: Means, state: dict[str, Array]
    ) -> None:
        self._seed, self._means, self._target = seed, means, settings.target_fitness
        self._allowance = settings.validation_share * settings.population * settings.lifetimes
        self._cost = max(_LEAST_LIFETIMES + _LEAST_RACE, int(_LEAST_INTERVAL * self._allowance / 2))
        self._lifetimes = max(_LEAST_LIFETIMES, self._cost // 2)
        self._spent = int(state.get("spent", 0))
        self.candidates = {name: column for name, column in state.items() if name != "spent"}
        """The best-scored winners, best first, and then the training best since the last race."""

    def state(self) -> dict[str, Array]:
        """What the constructor needs to go on."""
        return {"spent": np.array(self._spent), **self.candidates}

    def observe(self, generation: Generation) -> Table | None:
        """Take note of a generation. If a validation is due, return its winner."""
        best, earned = generation.fitness.argmax(), self._allowance / 2 * (generation.number + 1)
        scored, waiting = self._scored_and_waiting()
        if not row_count(waiting) or generation.fitness[best] > waiting["fitness"][0]:
            waiting = generation.entrants(np.array([best]))
        # A target that training has met is checked at once, on credit.
        hopeful = self._target is not None and generation.fitness[best] >= self._target
        if self._spent + (0 if hopeful else self._cost) > earned:
            self.candidates = stacked([scored, waiting])
            return None
        winner = self._race(waiting, generation, self._cost, "race")
        known = stacked([scored, winner])
        most = np.clip(_CANDIDATE_BYTES // known["genes"][0].nbytes, 1, _MAX_CANDIDATES)
        # Of equals the later, which has had more time to improve.
        self.candidates = select_rows(known, np.lexsort((-known["id"], -known["score"]))[:most])
        self._spent += self._cost
        return winner

    def leader(self) -> Table | None:
        """The best-scored winner so far, which is an unfinished run's champion."""
        scored, _ = self._scored_and_waiting()
        return select_rows(scored, np.arange(1)) if row_count(scored) else None

    def champion(self, last: Generation) -> Table:
        """The winner among the last generation and the earlier bests."""
        left = int(self._allowance * (last.number + 1)) - self._spent
        earlier = stacked(self._scored_and_waiting()[::-1])
        return self._race(earlier, last, max(left, self._lifetimes + _LEAST_RACE), "last race")

    def _scored_and_waiting(self) -> tuple[Table, Table]:
        waiting = np.isnan(self.candidates.get("score", np.empty(0)))
        return select_rows(self.candidates, ~waiting), select_rows(self.candidates, waiting)

    def _race(self, earlier: Table, generation: Generation, budget: int, name: str) -> Table:
        """Successive halving, and then the winner's score. Together they cost at most `budget`."""
        budget -= self._lifetimes
        entrants = self._entrants(earlier, generation, budget)
        rows, totals = np.arange(row_count(entrants)), np.zeros(row_count(entrants))
        while len(rows) > 1:
            count = max(1, budget // (_rounds(len(rows)) * len(rows)))
            seeds = Seeds.derive(count, self._seed, name, generation.number, len(rows))
            totals[rows] += count * self._scores(select_rows(entrants, rows), seeds)
            budget -= count * len(rows)
            rows = rows[np.argsort(-totals[rows], kind="stable")[: -(-len(rows) // _CUT)]]
        winner = select_rows(entrants, rows)
        if np.isnan(winner["score"][0]):
            winner["score"] = self._scores(winner, Seeds.derive(self._lifetimes, self._seed))
        return winner

    def _entrants(self, earlier: Table, generation: Generation, budget: int) -> Table:
        """As many as can live twice each in the first round. At most half are earlier bests."""
        genomes, places = generation.genomes, len(generation.ids) + row_count(earlier)
        places = min(
            places, max(_CUT, _ENTRANT_BYTES // (genomes.shape[1] * genomes.dtype.itemsize))
        )
        while 2 * places * _rounds(places) > budget:
            places -= 1
        if earlier:
            earlier = select_rows(
                earlier, np.flatnonzero(earlier["id"] < generation.ids[0])[: places // 2]
            )
        order = np.argsort(-generation.fitness, kind="stable")
        order = np.append(generation.favourite, order[order != generation.favourite])
        return stacked([generation.entrants(order[: places - row_count(earlier)]), earlier])

    def _scores(self, entrants: Table, seeds: Seeds) -> Array:
        means = self._means(entrants["genes"], entrants["id"], seeds)
        return np.where(np.isnan(means), -np.inf, means)  # Every lifetime has failed.


@functools.cache
def _rounds(entrants: int) -> int:
    return 0 if entrants <= 1 else 1 + _rounds(-(-entrants // _CUT))
