"""The input files of pyetbd 0.2: experiments, their schedules, and each schedule's alternatives."""

from typing import Any, Literal

from pydantic import Field, field_validator

from evoplastic import Settings, UserError
from evoplastic.models.operant.files.levels import (
    as_object,
    bits_for,
    entries,
    lifted,
    split,
    without_unsupported,
)
from evoplastic.models.operant.organisms.organism import check_fraction
from evoplastic.models.operant.schedules.chamber import MAX_MEAN

_FIXED: dict[str, tuple[str, tuple[Any, ...]]] = {
    "is_reinforcement_schedule": ("punishment", (True,)),
    "punishment_type": ("punishment", ("rla",)),  # Its default, which acts only on punishers.
    "low_pheno": ("phenotypes that do not start at 0", (0,)),
    "selection_type": ("another kind of selection", ("fitness_search",)),
    "recombination_method": ("another kind of recombination", ("bitwise",)),
    "mutation_method": ("another kind of mutation", ("bit_flip",)),
}


class AlternativeKeys(Settings):
    """The keys that may stand in an experiment or in an alternative, with pyetbd's defaults."""

    schedule_type: Literal["random", "fixed"] = "random"
    schedule_subtype: Literal["interval", "ratio"] = "interval"
    mean: float = Field(20, gt=0, le=MAX_MEAN)
    fdf_mean: float = Field(40, gt=0, le=1e6)
    fdf_type: Literal["linear_fdf", "exponential_fdf", "uniform_fdf"] = "linear_fdf"
    fitness_landscape: Literal["circular_landscape", "linear_landscape"] = "circular_landscape"
    mut_rate: float = Field(0.1, ge=0, le=1)
    response_class_lower_bound: int = Field(471, ge=0, le=65535)
    response_class_upper_bound: int = Field(512, ge=1, le=65536)
    response_class_size: int = Field(41, ge=1, le=65536)
    excluded_lower_bound: int = Field(0, ge=0, le=65536)
    excluded_upper_bound: int = Field(0, ge=0, le=65536)

    _check_unit = field_validator("mut_rate", mode="before")(check_fraction)


class ExperimentKeys(AlternativeKeys):
    """The keys of an experiment."""

    file_stub: str = ""
    reps: int = Field(1, ge=1, le=100_000)
    gens: int = Field(20_500, ge=1)
    pop_size: int = Field(100, ge=2, le=100_000)
    high_pheno: int = Field(1023, ge=3, le=65535)
    reinitialize_population: bool = True


def translate(document: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Each experiment's name and tables."""
    top, experiments = split(document, "experiments", "")
    for key in top:
        raise UserError(f"{key}: pyetbd has no settings beside `experiments`. Move it into each.")
    translated = []
    for where, experiment in experiments:
        own, schedules = split(experiment, "schedules", where)
        keys = ExperimentKeys.parse(without_unsupported(own, _FIXED, where), where)
        converted, landscapes = [], set()
        for path, schedule in schedules:
            alternatives = [_alternative(keys, *entry) for entry in entries(schedule, path)]
            converted.append(_schedule(keys, alternatives))
            landscapes |= {alternative.fitness_landscape for alternative in alternatives}
        if len(landscapes) > 1:
            raise UserError(f"{where}.fitness_landscape: must be the same for all alternatives.")
        task = lifted(converted, "targets", "fdf_means")
        task |= {"ticks": keys.gens, "reset": keys.reinitialize_population}
        controller = {
            "name": "etbd",
            "parent_sampling": "pyetbd",
            "population": keys.pop_size,
            "bits": bits_for(keys.high_pheno, f"{where}.high_pheno"),
            "mutation_rate": keys.mut_rate,
            "density": _density(keys),
            "landscape": "flat" if "linear_landscape" in landscapes else "circular",
        }
        tables = {"runs": keys.reps, "task": task, "controller": controller}
        translated.append((keys.file_stub, tables))
    return translated


def _alternative(experiment: ExperimentKeys, where: str, alternative: Any) -> AlternativeKeys:
    supported = without_unsupported(as_object(alternative, where), _FIXED, where)
    own = AlternativeKeys.parse(supported, where).model_dump(exclude_unset=True)
    outer = experiment.model_dump(include=set(AlternativeKeys.model_fields))
    keys = AlternativeKeys.parse(outer | own, where)
    if _class_range(keys) < keys.response_class_size:
        raise UserError(
            f"{where}.response_class_size: the target class needs {keys.response_class_size} "
            f"behaviours, and the bounds {keys.response_class_lower_bound} and "
            f"{keys.response_class_upper_bound} leave {_class_range(keys)}. "
            "The upper bound is not included."
        )
    return keys


def _schedule(experiment: ExperimentKeys, alternatives: list[AlternativeKeys]) -> dict[str, Any]:
    schedule: dict[str, Any] = {
        "alternatives": [
            f"{keys.schedule_type[0]}{keys.schedule_subtype[0]} {keys.mean!r}".upper()
            for keys in alternatives
        ],
        "fdf_means": [keys.fdf_mean for keys in alternatives],
        "targets": list(map(_target, alternatives)),
    }
    if any(keys.fdf_type != experiment.fdf_type for keys in alternatives):
        schedule["densities"] = list(map(_density, alternatives))
    if any(keys.mut_rate != experiment.mut_rate for keys in alternatives):
        schedule["mutation_rates"] = [keys.mut_rate for keys in alternatives]
    return schedule


def _density(keys: AlternativeKeys) -> str:
    return keys.fdf_type.removesuffix("_fdf")


def _class_range(keys: AlternativeKeys) -> int:
    """How many behaviours a response class is drawn from."""
    low, high = keys.response_class_lower_bound, keys.response_class_upper_bound
    excluded = range(max(low, keys.excluded_lower_bound), min(high, keys.excluded_upper_bound))
    return len(range(low, high)) - len(excluded)


def _target(keys: AlternativeKeys) -> dict[str, Any]:
    """pyetbd's upper bounds are exclusive, and ours inclusive."""
    target: dict[str, Any] = {
        "low": keys.response_class_lower_bound,
        "high": keys.response_class_upper_bound - 1,
    }
    if keys.excluded_lower_bound < keys.excluded_upper_bound:
        target["excluding"] = [keys.excluded_lower_bound, keys.excluded_upper_bound - 1]
    if keys.response_class_size < _class_range(keys):
        target["size"] = keys.response_class_size
    return target
