"""Refuse settings of the task `schedules` that are valid one by one, and do not fit together."""

from collections.abc import Sequence

from evoplastic import UserError
from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.models.operant.organisms.etbd import Etbd
from evoplastic.models.operant.organisms.organism import Organism
from evoplastic.models.operant.schedules.settings import Arrangement, Goal, ScheduleSettings
from evoplastic.models.operant.schedules.tallies import tally_bytes

MAX_RECORDED_TICKS = 20_000_000

_MIB = 2**20
_MAX_TALLY_BYTES = 256 * _MIB


def check_schedules(settings: ScheduleSettings, arrangements: Sequence[Arrangement]) -> None:
    """Refuse a goal or a record that these schedules do not allow, whatever the controller."""
    if settings.goal is not None:
        check_goal(settings.goal, arrangements)
    check_tally_memory(settings, arrangements)

    if settings.record_ticks:
        # A schedule that ends by reinforcers has no known length, and is checked as it runs.
        known_ticks = sum(
            arrangement.ticks
            for arrangement in arrangements
            if arrangement.reinforcer_limit is None
        )
        check_recorded_ticks(known_ticks * settings.presentations)


def check_targets(
    arrangements: Sequence[Arrangement], organism: Organism, encoding: ParameterEncoding
) -> None:
    """Refuse a target class with behaviours that the organism cannot emit."""
    bits = organism.bits
    if "bits" in encoding.parameters:
        # The classes must suit the shortest genotype that can evolve.
        bits = int(encoding.parameters["bits"].low)
    highest = 2**bits - 1

    for number, arrangement in enumerate(arrangements):
        for target in arrangement.targets:
            if target.high > highest:
                raise UserError(
                    f"task.targets: the target class {target} of schedule {number} is out of "
                    f"range: behaviours of {bits} bits go from 0 to {highest}."
                )


def check_densities(settings: ScheduleSettings, organism: Organism) -> None:
    """Refuse fitness density functions for a net, which has none."""
    if isinstance(organism, Etbd):
        return
    if any(schedule.densities for schedule in settings.schedules):
        raise UserError(f"task.schedules: {organism.name} has no use for `densities`.")


def check_goal(goal: Goal, arrangements: Sequence[Arrangement]) -> None:
    """Refuse a goal whose statistics cannot be measured on these schedules."""
    fdf_ratios = []  # One for each concurrent schedule.
    for arrangement in arrangements:
        reinforcers = arrangement.reinforcers
        if len(reinforcers) > 1:
            fdf_ratios.append(reinforcers[0].fdf_mean / reinforcers[1].fdf_mean)
    concurrent_schedules = len(fdf_ratios)
    magnitudes_vary = len(set(fdf_ratios)) > 1

    # A fit needs one schedule for each coefficient. Those of magnitude count only if it varies.
    needed = {"a_r": 2, "a_m": 3, "G": 3, "responses": 0, "preference": 1}
    if magnitudes_vary:
        needed |= {"a_r": 3, "G": 6}

    for name in goal.table():
        if concurrent_schedules < needed[name]:
            raise UserError(
                f"task.goal.{name}: needs at least {needed[name]} concurrent schedules, "
                f"not {concurrent_schedules}."
            )
        if name == "a_m" and not magnitudes_vary:
            raise UserError("task.goal.a_m: needs schedules whose ratios of fdf_means differ.")


def check_tally_memory(
    settings: ScheduleSettings, arrangements: Sequence[Arrangement], lifetimes: int = 1
) -> None:
    """Refuse schedules whose counts would take too much memory, for so many lifetimes at once."""
    size = lifetimes * sum(tally_bytes(settings, arrangement) for arrangement in arrangements)
    if size > _MAX_TALLY_BYTES:
        raise UserError(
            f"task: the counts of {len(arrangements)} schedules would take {size // _MIB} "
            f"MiB, and may take {_MAX_TALLY_BYTES // _MIB}. "
            "Raise block_ticks, or lower max_blocks."
        )


def check_recorded_ticks(ticks: int) -> None:
    """Refuse to record more ticks than one repetition may."""
    if ticks > MAX_RECORDED_TICKS:
        raise UserError(
            f"task.record_ticks: one repetition can record at most {MAX_RECORDED_TICKS:,} ticks. "
            "Use fewer ticks or schedules, and more runs."
        )
