"""McDowell's evolutionary theory of behavior dynamics (ETBD), with one child in each SIMD lane."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.models.operant.organisms.organism import (
    Density,
    Dynamics,
    Effects,
    Organism,
    Reinforcer,
)
from evoplastic.models.operant.organisms.parents import (
    Lottery,
    deal_tickets,
    distance_weights,
    draw_parents,
    new_lottery,
)
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lane_streams import (
    SPARE_BITS,
    fraction,
    new_lane_stream,
    next_words,
    resume,
    suspend,
)
from evoplastic.numerics.lanes import LANES, ints, load, minimum, store
from evoplastic.numerics.streams import below, new_stream

_SPARE = (1 << SPARE_BITS) - 1
_FATHER, _MOTHER, _FROM_FATHER = range(3)


class Repertoire(NamedTuple):
    """A population of behaviours, and room for breeding the next."""

    bits: int
    population: Array
    population_rows: Array
    """The same memory, padded to whole rows of lanes."""
    matings: Array
    """For each child: its father, its mother, and which bits come from the father."""
    mating_rows: Array
    emitted: Array
    """The index of the last behaviour emitted."""
    lottery: Lottery
    stream: Array
    lane_stream: Array


class Etbd(Organism):
    """A population of behaviours that evolves under selection by reinforcers."""

    name: Literal["etbd"] = "etbd"
    """The kind of controller."""
    population: int = Field(100, ge=2, le=100_000)
    """Behaviours in the population."""
    density: Density = "linear"
    """Shape of the fitness density function (FDF), from which parents' distances are drawn."""
    fdf_scale: float = Field(1.0, ge=0.001, le=1000)
    """Multiplies every reinforcer's FDF mean. Below 1, selection is stronger."""
    parent_sampling: Literal["riley", "pyetbd"] = "riley"
    """Which program to follow in rounding a drawn distance, and in breaking ties."""
    landscape: Literal["circular", "flat"] = "circular"
    """Whether the highest behaviour is a neighbour of the lowest."""

    def body(self, seed: int) -> Repertoire:
        rows = np.zeros((4, -(-self.population // LANES), LANES), np.int32)
        flat = rows.reshape(4, -1)
        riley = self.parent_sampling == "riley"
        # pyetbd's circle is one short, so that its two ends coincide.
        circumference = 2**self.bits - (not riley) if self.landscape == "circular" else 2**32
        return Repertoire(
            self.bits,
            flat[0, : self.population],
            rows[0],
            flat[1:],
            rows[1:],
            np.zeros(1, int),
            new_lottery(self.population, self.bits, circumference, riley),
            new_stream(seed),
            new_lane_stream(seed),
        )

    def dynamics(self) -> Dynamics:
        return Dynamics(reset, emit, learn)

    def selection(self, reinforcer: Reinforcer | None) -> Array:
        if reinforcer is None:
            return np.zeros(2**self.bits, int)
        mean, shift = reinforcer.fdf_mean * self.fdf_scale, int(self.parent_sampling == "riley")
        return distance_weights(reinforcer.density or self.density, mean, self.bits, shift)


@inline
def reset(body: Repertoire) -> None:
    """Start from random behaviours."""
    for index in range(len(body.population)):
        body.population[index] = below(body.stream, 1 << body.bits)


@inline
def emit(body: Repertoire) -> int:
    """One behaviour of the population, at random."""
    body.emitted[0] = below(body.stream, len(body.population))
    return int(body.population[body.emitted[0]])


@inline
def learn(body: Repertoire, effects: Effects, outcome: int) -> None:
    """Replace the population by its children: selection, recombination and mutation."""
    _mate_at_random(body)
    if outcome:
        _select(body, effects.selection, outcome)
    matings, population = body.matings, body.population
    for child in range(len(population)):
        matings[_FATHER, child] = population[np.uint32(matings[_FATHER, child])]
        matings[_MOTHER, child] = population[np.uint32(matings[_MOTHER, child])]
    _breed(body, effects.mutation_rates[outcome])


@inline
def _mate_at_random(body: Repertoire) -> None:
    size, distinct = len(body.population), int(body.lottery.first_match)
    rows, generator = body.mating_rows, resume(body.lane_stream)
    for row in range(rows.shape[1]):
        generator, first = next_words(generator)
        generator, second = next_words(generator)
        father, mother = ints(fraction(first) * size), ints(fraction(second) * (size - distinct))
        store(rows, (_FATHER, row), father)
        store(rows, (_MOTHER, row), mother + ((mother >= father) & distinct))
        store(rows, (_FROM_FATHER, row), (first & _SPARE) | (second << SPARE_BITS))
    suspend(body.lane_stream, generator)


@inline
def _select(body: Repertoire, weights: Array, outcome: int) -> None:
    population, emitted = body.population, body.emitted[0]
    candidates = deal_tickets(body.lottery, population, population[emitted], weights, outcome)
    if not draw_parents(body.lottery, candidates, body.stream, body.matings):
        for child in range(len(population)):  # The reinforced behaviour is cloned.
            body.matings[_FATHER, child] = body.matings[_MOTHER, child] = emitted


@inline
def _breed(body: Repertoire, mutation_rate: float) -> None:
    # One draw decides whether and where to mutate: a position past the last bit is no mutation.
    positions = body.bits / max(mutation_rate, 1e-30)
    all_bits = (1 << body.bits) - 1 if mutation_rate > 0 else 0
    rows, generator = body.mating_rows, resume(body.lane_stream)
    for row in range(rows.shape[1]):
        generator, words = next_words(generator)
        flip = (1 << ints(minimum(fraction(words) * positions, body.bits))) & all_bits
        father, mother = load(rows, (_FATHER, row)), load(rows, (_MOTHER, row))
        child = mother ^ ((father ^ mother) & load(rows, (_FROM_FATHER, row)))
        store(body.population_rows, row, child ^ flip)
    suspend(body.lane_stream, generator)
