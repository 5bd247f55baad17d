"""The `[task]` table of the task `schedules`."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from evoplastic import Settings
from evoplastic.models.operant.organisms.organism import (
    USUAL_FDF_MEAN,
    Density,
    Reinforcer,
    check_fraction,
)
from evoplastic.models.operant.schedules.chamber import (
    MAX_ALTERNATIVES,
    Chamber,
    Contingency,
    new_chamber,
)
from evoplastic.models.operant.schedules.targets import TargetClass, check_apart

USUAL_TICKS = 20_500
TICKS_TO_EARN = 1_000_000
MAX_TICKS = 10**10
MAX_SCHEDULES = 10_000
MIN_FDF_MEAN, MAX_FDF_MEAN = 0.001, 1e6

Detail = Literal[
    "settings", "blocks", "preference_by_reinforcer", "preference_by_sequence", "serial_correlation"
]


def _check_notation(text: str) -> str:
    Contingency.parse(text)
    return text


def _check_fdf_mean(mean: float) -> float:
    if not MIN_FDF_MEAN <= mean <= MAX_FDF_MEAN:
        raise ValueError(
            f"an FDF mean must be from {MIN_FDF_MEAN:g} to {MAX_FDF_MEAN:g}, not {mean:g}. "
            "For no reinforcers use the schedule 'EXT'."
        )
    return mean


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Notation = Annotated[str, AfterValidator(_check_notation)]
FdfMeans = Annotated[
    list[Annotated[float, AfterValidator(_check_fdf_mean)]],
    Field(min_length=1),
    BeforeValidator(_as_list),
]
MutationRate = Annotated[float, Field(ge=0, le=1), BeforeValidator(check_fraction)]


class Schedule(Settings):
    """One single or concurrent schedule. What it leaves out, it takes from the task."""

    alternatives: list[Notation] | None = Field(None, min_length=1, max_length=MAX_ALTERNATIVES)
    """An independent schedule for each alternative, such as `["RI 20", "RI 120"]`."""
    stubbs_pliskoff: Notation | None = None
    """Instead, one interval schedule whose reinforcers are assigned to two alternatives."""
    ratio: float | None = Field(None, gt=0, le=1e9)
    """The odds of alternative 1 against alternative 2 on a Stubbs-Pliskoff schedule."""
    fdf_means: FdfMeans | None = None
    """μ, for each alternative or for all. A reinforcer's magnitude is 40/μ."""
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
        if (self.alternatives is None) == (self.stubbs_pliskoff is None):
            raise ValueError("give either `alternatives` or `stubbs_pliskoff`.")
        if self.stubbs_pliskoff is None and self.ratio is not None:
            raise ValueError("ratio belongs to a `stubbs_pliskoff` schedule.")
        if self.stubbs_pliskoff and self.contingencies()[0].kind not in ("RI", "FI"):
            raise ValueError(f"stubbs_pliskoff must be RI or FI, not {self.stubbs_pliskoff!r}.")
        return self

    def contingencies(self) -> list[Contingency]:
        """Each alternative's schedule."""
        return list(map(Contingency.parse, self.alternatives or [str(self.stubbs_pliskoff)] * 2))


@dataclass(frozen=True)
class Arrangement:
    """A schedule with nothing left out."""

    contingencies: list[Contingency]
    ratio: float | None
    reinforcers: list[Reinforcer]
    targets: list[TargetClass]
    ticks: int
    reinforcer_limit: int | None


class Goal(Settings):
    """Statistics for evolution to come close to."""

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


class ScheduleSettings(Settings):
    """The schedules, what is kept of them, and what counts as fitness."""

    schedules: list[Schedule] = Field(
        default_factory=lambda: [Schedule(alternatives=["RI 20", "RI 120"])],
        min_length=1,
        max_length=MAX_SCHEDULES,
    )
    """In order. Each is like `{ alternatives = ["RI 20", "EXT"], fdf_means = [25, 75] }` or
    `{ stubbs_pliskoff = "RI 25", ratio = 3 }`. The kinds are RI, RR, FI, FR and EXT."""
    fdf_means: Annotated[list[FdfMeans], BeforeValidator(_as_list)] = Field(
        [[USUAL_FDF_MEAN]], min_length=1, max_length=1000
    )
    """A schedule with no FDF means of its own is run once with each entry, such as `[25, 75]`."""
    targets: list[TargetClass] = Field(
        default_factory=lambda: [TargetClass(low=471, high=511), TargetClass(low=512, high=552)]
    )
    """The behaviours that count for each alternative. Both ends are included."""
    ticks: int | None = Field(None, ge=1, le=MAX_TICKS)
    """Length of a schedule. Unless set, 20,500, or 1,000,000 if it ends by reinforcers."""
    reinforcers: int | None = Field(None, ge=1, le=MAX_TICKS)
    """A schedule ends after this many reinforcers, if that comes first."""
    extinction_ticks: int = Field(0, ge=0, le=10**6)
    """Ticks with no reinforcers that follow the end of each schedule."""
    presentations: int = Field(1, ge=1, le=10**6)
    """How often in a row each schedule is run within one repetition. The counts add up."""
    reset: bool = True
    """Whether the organism starts afresh with each schedule, or carries its state on."""
    changeover_delay: int = Field(0, ge=0, le=10**6)
    """Ticks, counting a changeover itself, in which no reinforcer is delivered."""
    goal: Goal | None = None
    """Fitness is closeness to these: a_r, a_m, G, responses, preference. Else it is earnings."""
    details: list[Detail] = Field(default_factory=lambda: list(get_args(Detail)))
    """What to keep beside each schedule's totals: its settings, and further tables."""
    block_ticks: int = Field(500, ge=1, le=MAX_TICKS)
    """Length of a block."""
    max_blocks: int = Field(2000, ge=1, le=10**6)
    """Blocks are merged if a schedule could have more, so that memory stays flat."""
    successive_reinforcers: int = Field(10, ge=1, le=10_000)
    """How many of a schedule's first reinforcers preference is followed through."""
    sequence_length: int = Field(3, ge=1, le=10)
    """How many of the latest reinforcers make a sequence."""
    lags: int = Field(25, ge=1, le=10_000)
    """Ticks after a reinforcer over which serial correlation is measured."""
    record_ticks: bool = False
    """Whether to store every tick in the repetition's HDF5 file."""

    @model_validator(mode="after")
    def _check_schedules(self) -> Self:
        count = sum(1 if s.fdf_means else len(self.fdf_means) for s in self.schedules)
        if count > MAX_SCHEDULES:
            raise ValueError(f"there may be {MAX_SCHEDULES} schedules, not {count}.")
        if self.goal is not None and not self.goal.table():
            raise ValueError("goal must name at least one statistic, such as a_r = 0.83.")
        self.arrangements()
        return self

    def arrangements(self) -> list[Arrangement]:
        """Every schedule to run, in order."""
        arrangements = []
        for number, schedule in enumerate(self.schedules):
            try:
                for means in [schedule.fdf_means] if schedule.fdf_means else self.fdf_means:
                    arrangements.append(self._arranged(schedule, means))
            except ValueError as error:
                raise ValueError(f"schedule {number}: {error}") from None
        return arrangements

    def chamber(self, arrangement: Arrangement) -> Chamber:
        """One of the `arrangements`, as the compiled rules take it."""
        chamber = new_chamber(arrangement.contingencies, self.changeover_delay, arrangement.ratio)
        return chamber._replace(
            ticks=float(arrangement.ticks),
            reinforcer_limit=float(arrangement.reinforcer_limit or "inf"),
            extinction_ticks=float(self.extinction_ticks),
        )

    def _arranged(self, schedule: Schedule, fdf_means: list[float]) -> Arrangement:
        contingencies = schedule.contingencies()
        count = len(contingencies)
        targets = self.targets[:count] if schedule.targets is None else schedule.targets
        if len(targets) != count:
            raise ValueError(f"{count} alternatives need {count} targets, not {len(targets)}.")
        check_apart(targets)
        reinforcers = map(
            Reinforcer,
            _for_each("fdf_means", fdf_means, count),
            _for_each("densities", schedule.densities or [None], count),
            _for_each("mutation_rates", schedule.mutation_rates or [None], count),
        )
        limit = schedule.reinforcers or self.reinforcers
        return Arrangement(
            contingencies,
            (schedule.ratio or 1.0) if schedule.stubbs_pliskoff else None,
            list(reinforcers),
            targets,
            schedule.ticks or self.ticks or (TICKS_TO_EARN if limit else USUAL_TICKS),
            limit,
        )


def _for_each(key: str, values: list[Any], count: int) -> list[Any]:
    if len(values) not in (1, count):
        raise ValueError(f"{key} has {len(values)} values for {count} alternatives.")
    return values * (count // len(values))
