"""A search for noisy, deceptive tasks: it breeds from every niche, validates, and restarts.

Individuals with the same behaviour descriptor share a niche. A lineage that can do something new is
therefore kept, even while it earns no more than the others.
"""

import math

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.global_random import seeded_globals
from evoplastic.numerics.seeds import derive
from evoplastic.search.algorithm import Reevaluate, Selection, State
from evoplastic.search.genetic import GeneticAlgorithm
from evoplastic.search.offspring import Offspring

# A validation screens this many of the best, in this many lifetimes each.
FINALISTS = 6
SCREENING_LIFETIMES = 16

# Position 0 carries the champion from one generation to the next. It never breeds from there, so
# it survives a restart without taking over the new population. All others compete.
_CHAMPION_POSITION = 0
_FIRST_COMPETITOR = 1

# A validation shows progress if it beats the best since the last restart by this share.
_PROGRESS_SHARE = 0.01


class NichedSearch(GeneticAlgorithm):
    """A genetic algorithm that keeps each kind of behaviour alive, and restarts when it stalls."""

    uses_descriptors = True

    champion: int
    """The champion's position in the last generation."""
    champion_score: float
    """The best validation of the whole run."""
    best_since_restart: float
    """The last validation that showed progress."""
    stalled_generations: int
    """How many generations have passed since then, or since the restart."""
    niches: Array
    """The niche of each individual of the last generation."""

    def start(self, genes: Array, seed: int) -> None:
        self.champion = _CHAMPION_POSITION
        self.champion_score = -math.inf
        self._reset_progress()

    def get_state(self) -> State:
        # The keys are part of the log's format.
        return {
            "champion": np.array(self.champion),
            "record": np.array(self.champion_score),
            "attempt": np.array(self.best_since_restart),
            "idle": np.array(self.stalled_generations),
            "feats": self.niches,
        }

    def set_state(self, state: State) -> None:
        self.champion = int(state["champion"])
        self.champion_score = float(state["record"])
        self.best_since_restart = float(state["attempt"])
        self.stalled_generations = int(state["idle"])
        self.niches = state["feats"]

    def breed(self) -> Offspring:
        count = len(self.genomes)
        survivors = np.array([self.champion])

        self.stalled_generations += 1
        if self.stalled_generations > self.settings.restart_after:
            offspring = self.random_population()
            self._reset_progress()
        else:
            parents = self._choose_parents()
            with seeded_globals(derive(self.generation_info.seed, "select")):
                offspring = self.vary(np.resize(parents, count))
            # The parents also pass on unchanged, as long as that leaves room for one child.
            survivors = np.append(survivors, parents)[: count - 1]

        offspring.keep(np.arange(len(survivors)), self.genomes, survivors)
        self.champion = _CHAMPION_POSITION
        return offspring

    def select_best(self, fitness: Array, reevaluate: Reevaluate) -> Selection:
        info = self.generation_info
        assert info.descriptors is not None
        if self.settings.use_descriptors:
            self.niches = info.descriptors
        else:
            self.niches = np.zeros_like(info.descriptors)

        if info.number % self.settings.validation_interval == 0:
            self._validate(fitness, reevaluate)

        # The champion is logged with its validated score. It has none if all its lifetimes failed.
        logged_fitness = fitness.copy()
        if math.isfinite(self.champion_score):
            logged_fitness[self.champion] = self.champion_score
        return Selection(logged_fitness, best=self.champion, favourite=self.champion)

    def _reset_progress(self) -> None:
        self.best_since_restart = -math.inf
        self.stalled_generations = 0

    def _choose_parents(self) -> Array:
        """The positions of those that breed, the strongest claim first."""
        ranking = rank_by_niche(self.fitness[_FIRST_COMPETITOR:], self.niches[_FIRST_COMPETITOR:])
        # With the champion, the parents fill at most half of the next generation.
        room = max(1, len(self.fitness) // 2 - 1)
        return _FIRST_COMPETITOR + ranking[: min(self.settings.parents, room)]

    def _validate(self, fitness: Array, reevaluate: Reevaluate) -> None:
        """Screen the best few in fresh lifetimes, and see whether their winner is progress."""
        ranking = np.argsort(-fitness[_FIRST_COMPETITOR:], kind="stable")
        finalists = _FIRST_COMPETITOR + ranking[:FINALISTS]
        screening_scores = reevaluate(finalists, SCREENING_LIFETIMES)
        winner = int(finalists[screening_scores.argmax()])

        # Winning the screening took some luck, so the score comes from yet other lifetimes.
        score = float(reevaluate(np.array([winner]), self.settings.validation_lifetimes)[0])
        if score > self.champion_score:
            self.champion = winner
            self.champion_score = score
        if score - _PROGRESS_SHARE * abs(score) > self.best_since_restart:
            self.best_since_restart = score
            self.stalled_generations = 0


def rank_by_niche(fitness: Array, descriptors: Array) -> Array:
    """Positions in the order of their claim to breed.

    The nth best of a niche with k subgoals comes at n / (1 + k)², so richer niches get more
    parents. Fitness breaks ties.
    """
    # Sort by niche, and within a niche from the best to the worst.
    order = np.lexsort((-fitness, descriptors))
    sorted_descriptors = descriptors[order]
    niche_starts = np.searchsorted(sorted_descriptors, sorted_descriptors)

    rank_in_niche = np.empty(len(order))
    rank_in_niche[order] = 1 + np.arange(len(order)) - niche_starts

    subgoals = np.bitwise_count(descriptors)
    claims = rank_in_niche / (1.0 + subgoals) ** 2
    return np.lexsort((-fitness, claims))
