"""The input files of Riley's PyETBD: global settings, experiments, and their schedules."""

import warnings
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field, field_validator

from evoplastic import Settings, UserError
from evoplastic.models.operant.files.levels import (
    as_object,
    bits_for,
    lifted,
    split,
    without_unsupported,
)
from evoplastic.models.operant.schedules.chamber import MAX_MEAN

_SMALLEST_PERCENTAGE = 0.5
_PUNISHMENT = (
    "punish_ri_is_enabled",
    "prop_punish_is_enabled",
    "punish_1_ri_is_enabled",
    "check_is_punishment_ok",
    "equal_punishment_ri",
    "proportion_punishment",
    "single_punishment_ri",
)
_LEARNERS = (
    "num_slots",
    "learning_rate",
    "discount_rate",
    "reward_multiplier",
    "reward_exponent",
    "pessimism",
    "extinction",
    "epsilon",
)
_FIXED: dict[str, tuple[str, tuple[Any, ...]]] = {
    **dict.fromkeys(_PUNISHMENT, ("punishment", (False,))),
    **dict.fromkeys(("punishment_method", "mut_func_param"), ("punishment", ())),
    "fomo_a": ("punishment", (1,)),
    **{f"ml_{name}": ("a PG or QL organism", ()) for name in _LEARNERS},
    **dict.fromkeys(("alpha", "beta_0", "beta_1"), ("Rescorla-Wagner conditioning", (1,))),
    "SDID": ("discriminative stimuli", (0, "RED")),
    "decay_of_transfer": ("discriminative stimuli", (0,)),
    "use_gray_codes": ("Gray codes", (False,)),
    "add_viscosity": ("viscosity", (False,)),
    **dict.fromkeys(("viscosity_ticks", "viscosity_selected_index"), ("viscosity", (0,))),
    **dict.fromkeys(
        ("percent_to_replace", "percent_to_replace_2"), ("partial replacement", (100,))
    ),
    "low_phenotype": ("phenotypes that do not start at 0", (0,)),
    "fitness_method": ("another measure of fitness", ("INDIVIDUAL",)),
    "selection_method": ("another kind of selection", ("CONTINUOUS",)),
    "matchmaking_method": ("another kind of matchmaking", ("SEARCH",)),
    "recombination_method": ("another kind of recombination", ("BITWISE",)),
    "crossover_points": ("point crossover", (0,)),
    "mutation_method": ("another kind of mutation", ("BITFLIP BY INDIVIDUAL",)),
    "gaussian_mutation_sd": ("Gaussian mutation", (10,)),
    "mutation_boundary": ("Gaussian mutation", ("WRAP", 1)),
    "num_firing_hidden_nodes": ("another number of firing neurons", (2,)),
    "net_one_num_firing_hidden_nodes": ("another number of firing neurons", (2,)),
    "net_two_selection_strength_exponent": ("another law of magnitude", (-1,)),
}

_TOP_ONLY = (
    *("org_type", "mutation_rate", "COD", "num_behaviors", "high_phenotype", "fitness_landscape"),
    *("continuous_function_form", "num_output_nodes", "num_hidden_nodes"),
    *("net_one_neutral_magnitude", "net_one_mutation_rate_multiplier"),
    *("net_two_num_hidden_nodes", "net_two_selection_strength_multiplier"),
    "net_two_neutral_magnitude",
)
_FIRST_ONLY = ("reset_between_runs", "net_one_magnitude_intercept", "net_one_magnitude_slope")
_BY_SCHEDULE = (
    *("schedule_1_scale", "schedule_2_scale", "FDF_1", "FDF_2"),
    *("sp_mean", "sp_ratio", "sp_FDF", "sp_stop_count"),
)

Kind = Literal["RI", "VI", "RR", "VR", "EXT"]


class ScheduleKeys(Settings):
    """The keys that may stand at any level, with the program's defaults."""

    schedule_1_type: Kind = "RI"
    schedule_2_type: Kind = "RI"
    schedule_1_scale: float | None = Field(None, gt=0, le=MAX_MEAN)
    schedule_2_scale: float | None = Field(None, gt=0, le=MAX_MEAN)
    FDF_1: float = Field(40, gt=0, le=1e6)
    FDF_2: float = Field(40, gt=0, le=1e6)
    target_class_1_min: int = Field(471, ge=0, le=65535)
    target_class_1_max: int = Field(511, ge=0, le=65535)
    target_class_2_min: int = Field(512, ge=0, le=65535)
    target_class_2_max: int = Field(552, ge=0, le=65535)
    run_duration: int = Field(20_500, ge=1)
    use_sp_schedules: bool = False
    sp_mean: float | None = Field(None, gt=0, le=MAX_MEAN)
    sp_ratio: float = Field(1, gt=0, le=1e9)
    sp_FDF: float = Field(40, gt=0, le=1e6)
    sp_stop_count: int = Field(10, ge=1)


class ExperimentKeys(ScheduleKeys):
    """The keys that may stand at the top, or in an experiment."""

    file_stub: str = ""
    output_path: str | None = None
    """Superseded by `--out`."""
    repetitions: int = Field(1, ge=1, le=100_000)
    reset_between_runs: bool = True
    COD: int = Field(0, ge=0, le=10**6)
    org_type: Literal["ETBD", "NET_ONE", "NET_TWO"] = "ETBD"
    mutation_rate: float = Field(10, ge=0, le=100)
    num_behaviors: int = Field(100, ge=2, le=100_000)
    high_phenotype: int = Field(1023, ge=3, le=65535)
    continuous_function_form: Literal["LINEAR", "EXPONENTIAL", "UNIFORM"] = "LINEAR"
    fitness_landscape: Literal["CIRCULAR", "FLAT"] = "CIRCULAR"
    num_output_nodes: int = Field(10, ge=2, le=16)
    num_hidden_nodes: int | None = Field(None, ge=2, le=100_000)
    net_one_magnitude_intercept: float | None = Field(None, ge=0, le=1)
    net_one_magnitude_slope: float | None = Field(None, ge=-10, le=10)
    net_one_neutral_magnitude: float | None = Field(None, ge=0, le=1)
    net_one_mutation_rate_multiplier: float = Field(1, ge=0, le=200)
    net_two_num_hidden_nodes: int | None = Field(None, ge=2, le=100_000)
    net_two_selection_strength_multiplier: float | None = Field(None, ge=0, le=1000)
    net_two_neutral_magnitude: float | None = Field(None, ge=0, le=1000)

    @field_validator("org_type", mode="before")
    @classmethod
    def _refuse_learners(cls, name: Any) -> Any:
        if str(name).upper() in ("PG", "QL"):
            raise ValueError(f"{name} organisms are not supported. Use ETBD, NET_ONE or NET_TWO.")
        return name

    @field_validator("mutation_rate")
    @classmethod
    def _check_unit(cls, rate: float) -> float:
        if 0 < rate < _SMALLEST_PERCENTAGE:
            raise ValueError(
                f"is in percent in this format, and {rate:g} looks like a fraction: for "
                f"{100 * rate:g}% write {100 * rate:g}. If you do mean {rate:g}%, remove the key "
                f"and use --set controller.mutation_rate={rate / 100:g}."
            )
        return rate


def translate(document: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Each experiment's name and tables."""
    top, experiments = split(document, "experiments", "")
    top = _given(top, "")
    translated, departures, first = [], list[str](), dict[str, Any]()
    for where, experiment in experiments:
        own, schedules = split(experiment, "schedules", where)
        given, own_schedules = top | _given(own, where), list(schedules)
        keys = ExperimentKeys.parse(given, where)
        converted = [_schedule(given, schedule, path) for path, schedule in own_schedules]
        task = lifted(converted, "ticks", "reinforcers", "targets", "fdf_means")
        task |= {"reset": keys.reset_between_runs, "changeover_delay": keys.COD}
        tables = {"runs": keys.repetitions, "task": task, "controller": _organism(keys)}
        translated.append((keys.file_stub, tables))
        first = first or given
        departures += _departures(top, first, given, own_schedules, where)
    for departure in dict.fromkeys(departures):
        warnings.warn(f"This departs from Riley's program: {departure}", stacklevel=1)
    return translated


def _departures(
    top: dict[str, Any],
    first: dict[str, Any],
    given: dict[str, Any],
    schedules: list[tuple[str, Any]],
    where: str,
) -> Iterator[str]:
    """We follow what a file says. The program reads some keys at one level only."""
    ours = ExperimentKeys.parse(given)
    for keys, level, name in (
        (_TOP_ONLY, top, "top level"),
        (_FIRST_ONLY, first, "first experiment"),
    ):
        theirs = ExperimentKeys.parse(level)
        for key in keys:
            if getattr(ours, key) != getattr(theirs, key):
                yield f"it reads {key} from the {name} only. We use that of {where}."
    for _, schedule in schedules:
        for key, value in _given(schedule, where).items():
            if key not in _BY_SCHEDULE and value != getattr(ours, key):
                yield f"it ignores {key} in a schedule. We use it."
    if ours.org_type == "NET_TWO":
        if ours.net_two_num_hidden_nodes is None:
            count = ours.num_hidden_nodes
            yield (
                "its net two has 100 hidden nodes unless net_two_num_hidden_nodes is set. We use "
                + (f"num_hidden_nodes ({count})." if count else "the dissertation's 27.")
            )
        if ours.net_two_selection_strength_multiplier is None:
            yield (
                "its net_two_selection_strength_multiplier defaults to 0.0153. "
                "We use the dissertation's 1.035."
            )


def _given(level: Any, where: str) -> dict[str, Any]:
    """The validated keys that one level sets."""
    supported = without_unsupported(as_object(level, where), _FIXED, where)
    return ExperimentKeys.parse(supported, where).model_dump(exclude_unset=True)


def _schedule(outer: dict[str, Any], schedule: Any, where: str) -> dict[str, Any]:
    own = _given(schedule, where)
    for key in own.keys() - ScheduleKeys.model_fields.keys():
        raise UserError(f"{where}.{key}: cannot differ by schedule. Move it to the experiment.")
    keys = ExperimentKeys.parse(outer | own, where)
    targets = [
        {"low": keys.target_class_1_min, "high": keys.target_class_1_max},
        {"low": keys.target_class_2_min, "high": keys.target_class_2_max},
    ]

    def notation(kind: str, key: str) -> str:
        if kind != "EXT" and getattr(keys, key) is None:
            raise UserError(f"{where}.{key}: is required.")
        return kind if kind == "EXT" else f"{kind} {getattr(keys, key)!r}"

    if keys.use_sp_schedules:
        return {
            "stubbs_pliskoff": notation("RI", "sp_mean"),
            "ratio": keys.sp_ratio,
            "fdf_means": [keys.sp_FDF],
            "reinforcers": keys.sp_stop_count,
            "targets": targets,
        }
    return {
        "alternatives": [
            notation(keys.schedule_1_type, "schedule_1_scale"),
            notation(keys.schedule_2_type, "schedule_2_scale"),
        ],
        "fdf_means": [keys.FDF_1, keys.FDF_2],
        "ticks": keys.run_duration,
        "targets": targets,
    }


def _organism(keys: ExperimentKeys) -> dict[str, Any]:
    """The `[controller]` table. It leaves out defaults, so that `--set` can change its name."""
    table: dict[str, Any] = {"mutation_rate": keys.mutation_rate / 100}
    table["bits"] = keys.num_output_nodes

    def given(key: str) -> Any:
        return getattr(keys, key) if key in keys.model_fields_set else None

    if keys.org_type == "ETBD":
        table |= {
            "name": "etbd",
            "bits": bits_for(keys.high_phenotype, "high_phenotype"),
            "population": given("num_behaviors"),
            "density": given("continuous_function_form"),
            "landscape": given("fitness_landscape"),
        }
    elif keys.org_type == "NET_ONE":
        table |= {
            "name": "net-one-reb",
            "mutation_rate": table["mutation_rate"] * keys.net_one_mutation_rate_multiplier,
            "hidden_neurons": keys.num_hidden_nodes,
            "intercept": keys.net_one_magnitude_intercept,
            "slope": keys.net_one_magnitude_slope,
            "reb": keys.net_one_neutral_magnitude,
        }
    else:
        table |= {
            "name": "net-two",
            "hidden_neurons": keys.net_two_num_hidden_nodes or keys.num_hidden_nodes,
            "strength": keys.net_two_selection_strength_multiplier,
            "reb": keys.net_two_neutral_magnitude,
        }
    return {key: value for key, value in table.items() if value is not None}
