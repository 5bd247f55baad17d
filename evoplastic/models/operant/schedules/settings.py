"""The `[task]` table of the task `schedules`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from evoplastic import Settings
from evoplastic.models.operant.organisms.organism import (
    DEFAULT_FDF_MEAN,
    Density,
    Reinforcer,
    refuse_percentage,
)
from evoplastic.models.operant.schedules.chamber import (
    MAX_ALTERNATIVES,
    Chamber,
    Contingency,
    new_chamber,
)
from evoplastic.models.operant.schedules.targets import TargetClass, check_disjoint

DEFAULT_TICKS = 20_500
"""The length of a schedule in Riley's experiments."""
DEFAULT_TICK_LIMIT = 1_000_000
"""Stops a schedule that ends by reinforcers, if the organism does not earn them."""
MAX_TICKS = 10**10
MAX_SCHEDULES = 10_000
MIN_FDF_MEAN = 0.001
MAX_FDF_MEAN = 1e6

Detail = Literal[
    "settings",
    "blocks",
    "preference_by_reinforcer",
    "preference_by_sequence",
    "serial_correlation",
]
Value = TypeVar("Value")


def _check_notation(text: str) -> str:
    """Validate a schedule such as "RI 20", and keep it as it was written."""
    Contingency.parse(text)
    return text


def _check_fdf_mean(mean: float) -> float:
    if not MIN_FDF_MEAN <= mean <= MAX_FDF_MEAN:
        raise ValueError(
            f"an FDF mean must be from {MIN_FDF_MEAN:g} to {MAX_FDF_MEAN:g}, not {mean:g}. "
            "For no reinforcers use the schedule 'EXT'."
        )
    return mean


def _as_list(value: object) -> object:
    """Accept a single value in place of a list of one."""
    return value if isinstance(value, list) else [value]


Notation = Annotated[str, AfterValidator(_check_notation)]
FdfMean = Annotated[float, AfterValidator(_check_fdf_mean)]
FdfMeans = Annotated[list[FdfMean], Field(min_length=1), BeforeValidator(_as_list)]
MutationRate = Annotated[float, Field(ge=0, le=1), BeforeValidator(refuse_percentage)]


class Schedule(Settings):
    """One single or concurrent schedule. The task's settings apply where it has none of its own."""

    alternatives: list[Notation] | None = Field(None, min_length=1, max_length=MAX_ALTERNATIVES)
    """An independent schedule for each alternative, such as `["RI 20", "RI 120"]`."""
    stubbs_pliskoff: Notation | None = None
    """Instead, one interval schedule whose reinforcers are assigned to two alternatives."""
    ratio: float | None = Field(None, gt=0, le=1e9)
    """The odds of alternative 1 against alternative 2 on a Stubbs-Pliskoff schedule."""
    fdf_means: FdfMeans | None = None
    """The FDF mean μ, for each alternative or for all. A reinforcer's magnitude is 40/μ."""
    densities: list[Density] | None = None
    """For each alternative, a fitness density in place of the ETBD's own."""
    mutation_rates: list[MutationRate] | None = None
    """For each alternative, the mutation rate in the ticks that it reinforces."""
    targets: list[TargetClass] | None = None
    """The target class of each alternative."""
    ticks: int | None = Field(None, ge=1, le=MAX_TICKS)
    """The schedule ends after this many ticks."""
    reinforcers: int | None = Field(None, ge=1, le=MAX_TICKS)
    """The schedule ends after this many reinforcers, if that comes first."""

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        is_independent = self.alternatives is not None
        is_stubbs_pliskoff = self.stubbs_pliskoff is not None

        if is_independent == is_stubbs_pliskoff:
            raise ValueError("give either `alternatives` or `stubbs_pliskoff`.")
        if is_independent and self.ratio is not None:
            raise ValueError("ratio belongs to a `stubbs_pliskoff` schedule.")
        if is_stubbs_pliskoff and not self.contingencies()[0].is_interval:
            raise ValueError(f"stubbs_pliskoff must be RI or FI, not {self.stubbs_pliskoff!r}.")
        return self

    def contingencies(self) -> list[Contingency]:
        """The simple schedule of each alternative."""
        if self.alternatives is not None:
            return [Contingency.parse(notation) for notation in self.alternatives]

        shared = Contingency.parse(str(self.stubbs_pliskoff))
        return [shared, shared]


@dataclass(frozen=True)
class Arrangement:
    """A schedule as it is run, with all defaults filled in. Each list is by alternative."""

    contingencies: list[Contingency]
    ratio: float | None
    """The odds on a Stubbs-Pliskoff schedule. None if the alternatives are independent."""
    reinforcers: list[Reinforcer]
    targets: list[TargetClass]
    """Empty for a network."""
    ticks: int
    reinforcer_limit: int | None


class Goal(Settings):
    """The values of behavioural statistics that evolution should approach."""

    a_r: float | None = Field(None, ge=0.001, le=100)
    """Sensitivity to reinforcer rate, in the concatenated matching law."""
    a_m: float | None = Field(None, ge=0.001, le=100)
    """Sensitivity to reinforcer magnitude."""
    G: float | None = Field(None, ge=0.001, le=500)
    """Changeovers in 500 ticks at equal rates and magnitudes: the quadric's intercept."""
    responses: float | None = Field(None, ge=0.001, le=500)
    """Target responses in 500 ticks."""
    preference: float | None = Field(None, ge=0.5, le=1)
    """The share of a block's responses that go to its preferred alternative, on average."""


def _default_targets() -> list[TargetClass]:
    """The two target classes of Riley's program and of pyetbd."""
    return [TargetClass(low=471, high=511), TargetClass(low=512, high=552)]


class ScheduleSettings(Settings):
    """The schedules, what is recorded of them, and what counts as fitness."""

    schedules: list[Schedule] = Field(
        default_factory=lambda: [Schedule(alternatives=["RI 20", "RI 120"])],
        min_length=1,
        max_length=MAX_SCHEDULES,
    )
    """The schedules in order, such as `{ alternatives = ["RI 20", "EXT"], fdf_means = [25, 75] }`
    or `{ stubbs_pliskoff = "RI 25", ratio = 3 }`. The kinds are RI, RR, FI, FR and EXT."""
    fdf_means: Annotated[list[FdfMeans], BeforeValidator(_as_list)] = Field(
        [[DEFAULT_FDF_MEAN]], min_length=1, max_length=1000
    )
    """A schedule with no FDF means of its own is run once with each entry, such as `[25, 75]`."""
    targets: list[TargetClass] = Field(default_factory=_default_targets)
    """The behaviours that count as a response on each alternative. Both ends are included."""
    ticks: int | None = Field(None, ge=1, le=MAX_TICKS)
    """Length of a schedule. By default 20,500, or 1,000,000 if it ends by reinforcers."""
    reinforcers: int | None = Field(None, ge=1, le=MAX_TICKS)
    """A schedule ends after this many reinforcers, if that comes first."""
    extinction_ticks: int = Field(0, ge=0, le=10**6)
    """Ticks with no reinforcers that follow the end of each schedule."""
    presentations: int = Field(1, ge=1, le=10**6)
    """How often in a row each schedule is run within one repetition. The counts add up."""
    reset: bool = True
    """Whether the organism is reset before each schedule. If not, it keeps what it has learned."""
    changeover_delay: int = Field(0, ge=0, le=10**6)
    """Ticks, counting a changeover itself, in which no reinforcer is delivered."""
    goal: Goal | None = None
    """Values of a_r, a_m, G, responses or preference. Fitness is then closeness to these, and
    otherwise the reinforcement earned."""
    details: list[Detail] = Field(default_factory=lambda: list(get_args(Detail)))
    """What to record beside each schedule's totals: its settings, and further tables."""
    block_ticks: int = Field(500, ge=1, le=MAX_TICKS)
    """Length of the blocks in which responses and reinforcers are counted."""
    max_blocks: int = Field(2000, ge=1, le=10**6)
    """Blocks are merged if a schedule could have more than this, which bounds the memory used."""
    successive_reinforcers: int = Field(10, ge=1, le=10_000)
    """Preference is measured before each of this many first reinforcers of a schedule."""
    sequence_length: int = Field(3, ge=1, le=10)
    """Preference is measured after each sequence of up to this many latest reinforcers."""
    lags: int = Field(25, ge=1, le=10_000)
    """Ticks after a reinforcer over which serial correlation is measured."""
    record_ticks: bool = False
    """Whether to store every tick in the repetition's HDF5 file."""

    @model_validator(mode="after")
    def _check_schedules(self) -> Self:
        count = sum(len(self._fdf_means_to_run(schedule)) for schedule in self.schedules)
        if count > MAX_SCHEDULES:
            raise ValueError(f"there may be {MAX_SCHEDULES} schedules, not {count}.")
        if self.goal is not None and not self.goal.table():
            raise ValueError("goal must name at least one statistic, such as a_r = 0.83.")

        # This raises if a schedule does not fit the settings that it takes from the task.
        self.arrangements()
        return self

    def arrangements(self) -> list[Arrangement]:
        """Every schedule to run, in order."""
        arrangements = []
        for number, schedule in enumerate(self.schedules):
            for fdf_means in self._fdf_means_to_run(schedule):
                try:
                    arrangements.append(self._arrange(schedule, fdf_means))
                except ValueError as error:
                    raise ValueError(f"schedule {number}: {error}") from None
        return arrangements

    def chamber(self, arrangement: Arrangement) -> Chamber:
        """The rules of one of the `arrangements`, for compiled code."""
        chamber = new_chamber(arrangement.contingencies, self.changeover_delay, arrangement.ratio)

        # Always floats, so that one compiled kernel serves finite and infinite limits.
        return chamber._replace(
            ticks=float(arrangement.ticks),
            reinforcer_limit=float(arrangement.reinforcer_limit or math.inf),
            extinction_ticks=float(self.extinction_ticks),
        )

    def _fdf_means_to_run(self, schedule: Schedule) -> list[list[float]]:
        """The sets of FDF means with each of which a schedule is run."""
        if schedule.fdf_means:
            return [schedule.fdf_means]
        return self.fdf_means

    def _arrange(self, schedule: Schedule, fdf_means: list[float]) -> Arrangement:
        """Complete a schedule from the task's settings, or raise `ValueError`."""
        contingencies = schedule.contingencies()
        count = len(contingencies)
        targets = self._targets(schedule, count)

        ratio = None
        if schedule.stubbs_pliskoff:
            ratio = schedule.ratio or 1.0

        reinforcer_limit = schedule.reinforcers or self.reinforcers
        default_ticks = DEFAULT_TICK_LIMIT if reinforcer_limit else DEFAULT_TICKS
        return Arrangement(
            contingencies=contingencies,
            ratio=ratio,
            reinforcers=_reinforcers(schedule, fdf_means, count),
            targets=targets,
            ticks=schedule.ticks or self.ticks or default_ticks,
            reinforcer_limit=reinforcer_limit,
        )

    def _targets(self, schedule: Schedule, count: int) -> list[TargetClass]:
        """The target classes of a schedule's `count` alternatives, or raise `ValueError`."""
        targets = schedule.targets
        if targets is None:
            targets = self.targets[:count]
        if len(targets) != count:
            raise ValueError(f"{count} alternatives need {count} targets, not {len(targets)}.")

        check_disjoint(targets)
        return targets


class NetworkFormSettings(ScheduleSettings):
    """The schedules, what is recorded of them, and what counts as fitness."""

    # The default is accepted, so that an experiment which spells it out suits any controller.
    targets: list[TargetClass] = Field(default_factory=_default_targets, exclude=True)
    """Not for a network, whose outputs choose an alternative directly."""
    reset: bool = True
    """Whether the network is reset before each schedule. If not, it keeps what it has learned."""
    record_ticks: bool = False
    """Whether to store every tick and update of the network, and not only the first 25,000."""

    def _targets(self, schedule: Schedule, count: int) -> list[TargetClass]:
        """A network has no target classes. Refuse those, and all else that only organisms have."""
        if schedule.targets is not None or self.targets != _default_targets():
            raise ValueError(
                "a network has no use for `targets`, because its outputs choose an alternative "
                "directly. Leave them out."
            )

        for key in ("densities", "mutation_rates"):
            if getattr(schedule, key) is not None:
                raise ValueError(
                    f"a network has no use for `{key}`, because it has no population of behaviours "
                    "to select from or to mutate. Leave them out, and give a reinforcer's "
                    "magnitude by `fdf_means`."
                )
        return []


def _reinforcers(schedule: Schedule, fdf_means: list[float], count: int) -> list[Reinforcer]:
    """What each of a schedule's `count` alternatives delivers."""
    means = _broadcast("fdf_means", fdf_means, count)
    densities = _broadcast("densities", schedule.densities or [None], count)
    rates = _broadcast("mutation_rates", schedule.mutation_rates or [None], count)
    return [Reinforcer(means[index], densities[index], rates[index]) for index in range(count)]


def _broadcast(key: str, values: Sequence[Value], count: int) -> Sequence[Value]:
    """One value for each of `count` alternatives. A single value applies to all."""
    if len(values) == 1:
        return [values[0]] * count
    if len(values) != count:
        raise ValueError(f"{key} has {len(values)} values for {count} alternatives.")
    return values
