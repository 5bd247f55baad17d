"""A search for noisy, deceptive tasks: it breeds from every niche, validates, and restarts.

Individuals with the same behaviour descriptor share a niche. A lineage that can do something new is
therefore kept, even while it earns no more than the others.
"""

import dataclasses

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.global_random import seeded_globals
from evoplastic.numerics.seeds import derive
from evoplastic.search.breeder import Validate, Verdict
from evoplastic.search.genetic import GeneticAlgorithm
from evoplastic.search.offspring import Offspring

FINALISTS = 6
SCREENING_LIFETIMES = 16

# The champion is kept here from one generation to the next. It never breeds from this place, so
# it outlives a fresh start without taking over the new population.
_CHAMPION_PLACE = 0
# A validation shows progress if it beats the best since the last start by this share.
_PROGRESS = 0.01
_DESCRIPTORS = "feats"  # Their name in the log.


class NichedSearch(GeneticAlgorithm):
    """A genetic algorithm that keeps each kind of behaviour alive, and restarts when it stalls."""

    uses_descriptors = True

    def first(self, founders: Array | None, seed: int) -> Offspring:
        state = {"champion": _CHAMPION_PLACE, "record": -np.inf, "attempt": -np.inf, "idle": 0}
        arrays = {name: np.array(value) for name, value in state.items()}
        return dataclasses.replace(super().first(founders, seed), state=arrays)

    def breed(
        self, genomes: Array, fitness: Array, state: dict[str, Array], generation: int, seed: int
    ) -> Offspring:
        count, champion = len(genomes), int(state["champion"])
        state = state | {"champion": np.array(_CHAMPION_PLACE), "idle": state["idle"] + 1}
        kept = np.array([champion])
        if state["idle"] > self.settings.restart_after:
            offspring = self.first(None, seed)
            state |= {key: offspring.state[key] for key in ("attempt", "idle")}
        else:
            ranking = 1 + rank_by_niche(fitness[1:], state[_DESCRIPTORS][1:])
            parents = ranking[: min(self.settings.parents, max(1, count // 2 - 1))]
            with seeded_globals(derive(seed, "select")):
                offspring = self.vary(genomes, np.resize(parents, count), generation, seed)
            kept = np.append(kept, parents)[: count - 1]
        offspring.keep(np.arange(len(kept)), genomes, kept)
        return dataclasses.replace(offspring, state=state)

    def judge(
        self,
        offspring: Offspring,
        fitness: Array,
        descriptors: Array,
        generation: int,
        validate: Validate,
    ) -> Verdict:
        hints = descriptors * np.uint64(self.settings.use_descriptors)
        state = offspring.state | {_DESCRIPTORS: hints}
        if generation % self.settings.validation_interval == 0:
            finalists = 1 + np.argsort(-fitness[1:], kind="stable")[:FINALISTS]
            winner = finalists[validate(finalists, SCREENING_LIFETIMES).argmax()]
            score = validate(np.array([winner]), self.settings.validation_lifetimes)[0]
            if score > state["record"]:
                state |= {"champion": np.array(winner), "record": np.array(score)}
            if score - _PROGRESS * abs(score) > state["attempt"]:
                state |= {"attempt": np.array(score), "idle": np.array(0)}
        judged = fitness.copy()
        if np.isfinite(state["record"]):  # It is not, if every validation lifetime has failed.
            judged[state["champion"]] = state["record"]
        return Verdict(judged, int(state["champion"]), int(state["champion"]), state)


def rank_by_niche(fitness: Array, descriptors: Array) -> Array:
    """Positions in the order of their claim to breed.

    The nth best of a niche with k subgoals comes at n / (1 + k)²: richer niches get more parents.
    """
    order = np.lexsort((-fitness, descriptors))
    place = np.empty(len(order))
    place[order] = (
        1 + np.arange(len(order)) - np.searchsorted(descriptors[order], descriptors[order])
    )
    return np.lexsort((-fitness, place / (1.0 + np.bitwise_count(descriptors)) ** 2))
