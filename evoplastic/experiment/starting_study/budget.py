"""Size the starting study's searches, so that cheap and costly tasks alike take a few minutes.

Time is estimated from counts of steps and synapses, and never read from a clock. So a task gets the
same study on any machine.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from evoplastic.experiment.starting_study.learners import Learner
from evoplastic.experiment.starting_study.profile import Profile

# What one condition may take if it is never dropped. With halving, all take 4.5 times this.
_SECONDS_PER_CONDITION = 55.0

# The study is halved after an eighth, a quarter and a half of its generations.
_CUT_DIVISORS = (8, 4, 2)
_MIN_GENERATIONS = 16

# Validation adds at most this share to training.
_VALIDATION_SHARE = 0.25

# A test costs at most this share of a condition's training.
_TEST_SHARE = 0.02
_MIN_TEST_LIFETIMES = 20

# The cost of a step, apart from its synapses, as measured in the built-in learning tasks.
_COMPILED_STEP_NANOSECONDS = 30.0
_PYTHON_STEP_NANOSECONDS = 10_000.0
_UNIT_NANOSECONDS = 1.5
# A birth costs about as much as so many steps.
_STEPS_PER_BIRTH = 10

_MODULATORY_NEURONS = 11


class Size(NamedTuple):
    """The size of a generation."""

    population: int
    lifetimes: int

    @property
    def total(self) -> int:
        """Its training lifetimes."""
        return self.population * self.lifetimes


class _Limits(NamedTuple):
    """The most that a study uses, however cheap its task."""

    sizes: Sequence[Size]
    """From the smallest to the largest."""
    generations: int
    test_lifetimes: int


_COMPILED_LIMITS = _Limits(
    sizes=[Size(32, 4), Size(32, 8), Size(64, 8), Size(64, 16), Size(128, 16), Size(128, 32)],
    generations=480,
    test_lifetimes=2000,
)
_PYTHON_LIMITS = _Limits(sizes=[Size(32, 4)], generations=160, test_lifetimes=100)


class Budget(NamedTuple):
    """The size of a study."""

    generations: int
    sizes: dict[str, Size]
    """By the learner's name. A costly learner gets smaller generations."""
    validation_lifetimes: int
    """What each generation adds for validation. It is the same for all, so that all are ranked by
    the same lifetimes."""
    test_lifetimes: int

    @property
    def cuts(self) -> list[int]:
        """The generations after which the weaker half is dropped."""
        return [self.generations // divisor for divisor in _CUT_DIVISORS]


def budget_for(learners: Sequence[Learner], profile: Profile, *, compiled: bool) -> Budget:
    """Return the largest study within the limits whose estimated time is acceptable."""
    limits = _COMPILED_LIMITS if compiled else _PYTHON_LIMITS
    smallest = limits.sizes[0]

    affordable_lifetimes = {}
    for learner in learners:
        seconds = _lifetime_seconds(learner, profile, compiled) * (1 + _VALIDATION_SHARE)
        affordable_lifetimes[learner.name] = _SECONDS_PER_CONDITION / seconds

    # Generations shrink first. Only if the smallest is too costly are there fewer of them.
    generations = int(min(affordable_lifetimes.values()) / smallest.total)
    generations -= generations % max(_CUT_DIVISORS)
    generations = max(_MIN_GENERATIONS, min(generations, limits.generations))

    sizes = {}
    for name, lifetimes in affordable_lifetimes.items():
        fitting = [size for size in limits.sizes if size.total * generations <= lifetimes]
        sizes[name] = fitting[-1] if fitting else smallest

    fewest_lifetimes = min(size.total for size in sizes.values())
    test_lifetimes = int(_TEST_SHARE * fewest_lifetimes * generations)
    return Budget(
        generations,
        sizes,
        validation_lifetimes=int(_VALIDATION_SHARE * fewest_lifetimes),
        test_lifetimes=max(_MIN_TEST_LIFETIMES, min(test_lifetimes, limits.test_lifetimes)),
    )


def _lifetime_seconds(learner: Learner, profile: Profile, compiled: bool) -> float:
    """Estimate a lifetime's time on one core, in a world whose own step costs little."""
    hidden = sum(learner.controller.get("hidden", []))
    units = len(profile.inputs) + hidden + profile.output_count

    nanoseconds = _COMPILED_STEP_NANOSECONDS if compiled else _PYTHON_STEP_NANOSECONDS
    nanoseconds += units * _UNIT_NANOSECONDS
    nanoseconds += _synapses(learner, profile) * learner.synapse_nanoseconds
    return (profile.steps + _STEPS_PER_BIRTH) * nanoseconds / 1e9


def _synapses(learner: Learner, profile: Profile) -> int:
    """Roughly how many synapses a learner has."""
    controller = learner.controller
    input_count = len(profile.inputs)

    if controller["name"] != "layered":
        neurons = _MODULATORY_NEURONS + profile.output_count
        return neurons * (input_count + neurons)

    hidden: list[int] = controller.get("hidden", [])
    layers = [input_count, *hidden, profile.output_count]
    synapses = sum(sources * targets for sources, targets in itertools.pairwise(layers))

    if controller.get("recurrent") or controller.get("layer1", {}).get("recurrent"):
        synapses += sum(size * size for size in hidden)
    return synapses
