"""Translate the input files of pyetbd 0.2.

A file lists experiments, an experiment lists schedules, and a schedule is a list of alternatives.
"""

from typing import Any, Literal

from pydantic import Field, field_validator

from evoplastic import Settings, UserError
from evoplastic.models.operant.files.levels import (
    Entry,
    Translation,
    Unsupported,
    as_object,
    genotype_bits,
    list_entries,
    split_level,
    task_table,
    without_unsupported,
)
from evoplastic.models.operant.organisms.organism import refuse_percentage
from evoplastic.models.operant.schedules.chamber import MAX_MEAN

_UNSUPPORTED = {
    "is_reinforcement_schedule": Unsupported("punishment", (True,)),
    # "rla" is pyetbd's default, and acts only where a schedule punishes.
    "punishment_type": Unsupported("punishment", ("rla",)),
    "low_pheno": Unsupported("phenotypes that do not start at 0", (0,)),
    "selection_type": Unsupported("another kind of selection", ("fitness_search",)),
    "recombination_method": Unsupported("another kind of recombination", ("bitwise",)),
    "mutation_method": Unsupported("another kind of mutation", ("bit_flip",)),
}

# By `schedule_type` and `schedule_subtype`.
_SCHEDULE_KINDS = {
    ("random", "interval"): "RI",
    ("random", "ratio"): "RR",
    ("fixed", "interval"): "FI",
    ("fixed", "ratio"): "FR",
}


class AlternativeKeys(Settings):
    """The keys that an alternative or its experiment may set, with pyetbd's defaults."""

    schedule_type: Literal["random", "fixed"] = "random"
    schedule_subtype: Literal["interval", "ratio"] = "interval"
    mean: float = Field(20, gt=0, le=MAX_MEAN)

    fdf_mean: float = Field(40, gt=0, le=1e6)
    fdf_type: Literal["linear_fdf", "exponential_fdf", "uniform_fdf"] = "linear_fdf"
    fitness_landscape: Literal["circular_landscape", "linear_landscape"] = "circular_landscape"
    mut_rate: float = Field(0.1, ge=0, le=1)

    # pyetbd's upper bounds are exclusive.
    response_class_lower_bound: int = Field(471, ge=0, le=65535)
    response_class_upper_bound: int = Field(512, ge=1, le=65536)
    response_class_size: int = Field(41, ge=1, le=65536)
    excluded_lower_bound: int = Field(0, ge=0, le=65536)
    excluded_upper_bound: int = Field(0, ge=0, le=65536)

    _check_unit = field_validator("mut_rate", mode="before")(refuse_percentage)


class ExperimentKeys(AlternativeKeys):
    """The keys that an experiment may set."""

    file_stub: str = ""
    reps: int = Field(1, ge=1, le=100_000)
    gens: int = Field(20_500, ge=1)
    pop_size: int = Field(100, ge=2, le=100_000)
    high_pheno: int = Field(1023, ge=3, le=65535)
    reinitialize_population: bool = True


def translate(document: dict[str, Any]) -> list[Translation]:
    """Translate each experiment of a parsed file."""
    top_level, experiments = split_level(document, "experiments", "")
    if top_level:
        key = next(iter(top_level))
        raise UserError(f"{key}: pyetbd has no settings beside `experiments`. Move it into each.")

    return [_translate_experiment(entry.value, entry.where) for entry in experiments]


def _translate_experiment(level: object, where: str) -> Translation:
    own_settings, schedule_entries = split_level(level, "schedules", where)
    experiment = ExperimentKeys.parse(without_unsupported(own_settings, _UNSUPPORTED, where), where)

    schedules = []
    landscapes: set[str] = set()
    for schedule in schedule_entries:
        entries = list_entries(schedule.value, schedule.where)
        alternatives = [_parse_alternative(experiment, entry) for entry in entries]
        schedules.append(_schedule_table(experiment, alternatives))
        landscapes.update(alternative.fitness_landscape for alternative in alternatives)

    # Our landscape is a setting of the organism, and not of an alternative.
    if len(landscapes) > 1:
        raise UserError(f"{where}.fitness_landscape: must be the same for all alternatives.")

    task = task_table(schedules, shareable_keys=["targets", "fdf_means"])
    task["ticks"] = experiment.gens
    task["reset"] = experiment.reinitialize_population

    controller = {
        "name": "etbd",
        "parent_sampling": "pyetbd",
        "population": experiment.pop_size,
        "bits": genotype_bits(experiment.high_pheno, f"{where}.high_pheno"),
        "mutation_rate": experiment.mut_rate,
        "density": _density(experiment),
        "landscape": "flat" if "linear_landscape" in landscapes else "circular",
    }
    tables = {"runs": experiment.reps, "task": task, "controller": controller}
    return Translation(experiment.file_stub, tables)


def _parse_alternative(experiment: ExperimentKeys, entry: Entry) -> AlternativeKeys:
    """An alternative's keys, with its experiment's values where it has none of its own."""
    where = entry.where
    supported = without_unsupported(as_object(entry.value, where), _UNSUPPORTED, where)
    own_settings = AlternativeKeys.parse(supported, where).model_dump(exclude_unset=True)
    inherited = experiment.model_dump(include=set(AlternativeKeys.model_fields))
    keys = AlternativeKeys.parse(inherited | own_settings, where)

    eligible = _count_eligible(keys)
    if eligible < keys.response_class_size:
        raise UserError(
            f"{where}.response_class_size: the target class needs {keys.response_class_size} "
            f"behaviours, and the bounds {keys.response_class_lower_bound} and "
            f"{keys.response_class_upper_bound} leave {eligible}. "
            "The upper bound is not included."
        )
    return keys


def _schedule_table(
    experiment: ExperimentKeys, alternatives: list[AlternativeKeys]
) -> dict[str, object]:
    """One entry of `task.schedules`."""
    schedule: dict[str, object] = {
        "alternatives": [_notation(keys) for keys in alternatives],
        "fdf_means": [keys.fdf_mean for keys in alternatives],
        "targets": [_target_table(keys) for keys in alternatives],
    }

    # These two override the organism's settings, so they are given only where they differ.
    if any(keys.fdf_type != experiment.fdf_type for keys in alternatives):
        schedule["densities"] = [_density(keys) for keys in alternatives]
    if any(keys.mut_rate != experiment.mut_rate for keys in alternatives):
        schedule["mutation_rates"] = [keys.mut_rate for keys in alternatives]
    return schedule


def _notation(keys: AlternativeKeys) -> str:
    """An alternative's schedule, such as "RI 20.0"."""
    kind = _SCHEDULE_KINDS[keys.schedule_type, keys.schedule_subtype]
    return f"{kind} {keys.mean!r}"


def _density(keys: AlternativeKeys) -> str:
    """Our name for the shape of the fitness density function."""
    return keys.fdf_type.removesuffix("_fdf")


def _count_eligible(keys: AlternativeKeys) -> int:
    """How many behaviours a response class is drawn from."""
    low = keys.response_class_lower_bound
    high = keys.response_class_upper_bound
    excluded = range(max(low, keys.excluded_lower_bound), min(high, keys.excluded_upper_bound))
    return len(range(low, high)) - len(excluded)


def _target_table(keys: AlternativeKeys) -> dict[str, object]:
    """An alternative's response class as a `TargetClass`, whose upper bounds are inclusive."""
    target: dict[str, object] = {
        "low": keys.response_class_lower_bound,
        "high": keys.response_class_upper_bound - 1,
    }
    if keys.excluded_lower_bound < keys.excluded_upper_bound:
        target["excluding"] = [keys.excluded_lower_bound, keys.excluded_upper_bound - 1]
    if keys.response_class_size < _count_eligible(keys):
        target["size"] = keys.response_class_size
    return target
