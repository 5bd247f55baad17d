"""Translate the input files of Riley's PyETBD.

A file has three levels: the top level, its experiments, and their schedules.
"""

import warnings
from typing import Any

from evoplastic import UserError
from evoplastic.models.operant.files import riley_departures
from evoplastic.models.operant.files.levels import (
    Translation,
    genotype_bits,
    split_level,
    task_table,
)
from evoplastic.models.operant.files.riley_keys import ExperimentKeys, ScheduleKeys, given_settings


def translate(document: dict[str, Any]) -> list[Translation]:
    """Translate each experiment of a parsed file, and warn where the program would differ."""
    top_level, experiment_entries = split_level(document, "experiments", "")
    top_settings = given_settings(top_level, "")
    top_keys = ExperimentKeys.parse(top_settings)

    translations = []
    departures = []
    first_keys = None
    for where, experiment in experiment_entries:
        own_level, schedule_entries = split_level(experiment, "schedules", where)
        settings = top_settings | given_settings(own_level, where)
        keys = ExperimentKeys.parse(settings, where)
        if first_keys is None:
            first_keys = keys
        departures += riley_departures.ignored_in_experiment(keys, top_keys, first_keys, where)

        schedules = []
        for entry in schedule_entries:
            schedule_settings = given_settings(entry.value, entry.where)
            schedules.append(_schedule_table(settings, schedule_settings, entry.where))
            departures += riley_departures.ignored_in_schedule(schedule_settings, keys)

        departures += riley_departures.other_defaults(keys)
        translations.append(Translation(keys.file_stub, _experiment_tables(keys, schedules)))

    # Each is told once, however many schedules it applies to.
    for departure in dict.fromkeys(departures):
        warnings.warn(f"This departs from Riley's program: {departure}", stacklevel=1)
    return translations


def _experiment_tables(keys: ExperimentKeys, schedules: list[dict[str, Any]]) -> dict[str, object]:
    """The tables of an experiment file."""
    task = task_table(schedules, shareable_keys=["ticks", "reinforcers", "targets", "fdf_means"])
    task["reset"] = keys.reset_between_runs
    task["changeover_delay"] = keys.COD
    return {"runs": keys.repetitions, "task": task, "controller": _controller_table(keys)}


def _schedule_table(
    inherited: dict[str, Any], own_settings: dict[str, Any], where: str
) -> dict[str, object]:
    """One entry of `task.schedules`."""
    for key in own_settings:
        if key not in ScheduleKeys.model_fields:
            raise UserError(f"{where}.{key}: cannot differ by schedule. Move it to the experiment.")

    keys = ExperimentKeys.parse(inherited | own_settings, where)
    targets = [
        {"low": keys.target_class_1_min, "high": keys.target_class_1_max},
        {"low": keys.target_class_2_min, "high": keys.target_class_2_max},
    ]

    if keys.use_sp_schedules:
        return {
            "stubbs_pliskoff": _notation("RI", keys.sp_mean, f"{where}.sp_mean"),
            "ratio": keys.sp_ratio,
            "fdf_means": [keys.sp_FDF],
            "reinforcers": keys.sp_stop_count,
            "targets": targets,
        }
    return {
        "alternatives": [
            _notation(keys.schedule_1_type, keys.schedule_1_scale, f"{where}.schedule_1_scale"),
            _notation(keys.schedule_2_type, keys.schedule_2_scale, f"{where}.schedule_2_scale"),
        ],
        "fdf_means": [keys.FDF_1, keys.FDF_2],
        "ticks": keys.run_duration,
        "targets": targets,
    }


def _notation(kind: str, mean: float | None, mean_key: str) -> str:
    """A schedule such as "RI 20.0". Only extinction needs no mean."""
    if kind == "EXT":
        return kind
    if mean is None:
        raise UserError(f"{mean_key}: is required.")
    return f"{kind} {mean!r}"


def _controller_table(keys: ExperimentKeys) -> dict[str, object]:
    """The `[controller]` table.

    It holds a setting of one kind of organism only if the file gives it. Otherwise
    `--set controller.name=...` would leave settings behind that the new organism refuses.
    """
    mutation_rate = keys.mutation_rate / 100
    table: dict[str, object] = {"mutation_rate": mutation_rate, "bits": keys.num_output_nodes}

    if keys.org_type == "ETBD":
        given = keys.model_dump(exclude_unset=True)
        table["name"] = "etbd"
        table["bits"] = genotype_bits(keys.high_phenotype, "high_phenotype")
        table["population"] = given.get("num_behaviors")
        table["density"] = given.get("continuous_function_form")
        table["landscape"] = given.get("fitness_landscape")
    elif keys.org_type == "NET_ONE":
        # The program's net one has REB by default.
        table["name"] = "net-one-reb"
        table["mutation_rate"] = mutation_rate * keys.net_one_mutation_rate_multiplier
        table["hidden_neurons"] = keys.num_hidden_nodes
        table["intercept"] = keys.net_one_magnitude_intercept
        table["slope"] = keys.net_one_magnitude_slope
        table["reb"] = keys.net_one_neutral_magnitude
    else:
        table["name"] = "net-two"
        table["hidden_neurons"] = keys.net_two_num_hidden_nodes or keys.num_hidden_nodes
        table["strength"] = keys.net_two_selection_strength_multiplier
        table["reb"] = keys.net_two_neutral_magnitude

    return {key: value for key, value in table.items() if value is not None}
