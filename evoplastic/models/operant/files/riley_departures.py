"""Find where a file gives another result in evoplastic than in Riley's program.

evoplastic follows what a file says at every level, while the program reads some keys at one level
only. Its net two also has other defaults than the dissertation's.

Each function returns sentences for a warning, in which "it" is the program.
"""

from collections.abc import Mapping

from evoplastic.models.operant.files.riley_keys import ExperimentKeys

_READ_AT_TOP_LEVEL_ONLY = (
    "org_type",
    "mutation_rate",
    "COD",
    "num_behaviors",
    "high_phenotype",
    "fitness_landscape",
    "continuous_function_form",
    "num_output_nodes",
    "num_hidden_nodes",
    "net_one_neutral_magnitude",
    "net_one_mutation_rate_multiplier",
    "net_two_num_hidden_nodes",
    "net_two_selection_strength_multiplier",
    "net_two_neutral_magnitude",
)
_READ_IN_FIRST_EXPERIMENT_ONLY = (
    "reset_between_runs",
    "net_one_magnitude_intercept",
    "net_one_magnitude_slope",
)
_READ_IN_A_SCHEDULE = (
    "schedule_1_scale",
    "schedule_2_scale",
    "FDF_1",
    "FDF_2",
    "sp_mean",
    "sp_ratio",
    "sp_FDF",
    "sp_stop_count",
)


def ignored_in_experiment(
    experiment: ExperimentKeys,
    top_level: ExperimentKeys,
    first_experiment: ExperimentKeys,
    where: str,
) -> list[str]:
    """The values of an experiment in place of which the program would use others."""
    departures = []
    for key in _READ_AT_TOP_LEVEL_ONLY:
        if getattr(experiment, key) != getattr(top_level, key):
            departures.append(f"it reads {key} from the top level only. We use that of {where}.")

    for key in _READ_IN_FIRST_EXPERIMENT_ONLY:
        if getattr(experiment, key) != getattr(first_experiment, key):
            departures.append(
                f"it reads {key} from the first experiment only. We use that of {where}."
            )
    return departures


def ignored_in_schedule(schedule: Mapping[str, object], experiment: ExperimentKeys) -> list[str]:
    """The values that a schedule sets, and in place of which the program uses its experiment's."""
    departures = []
    for key, value in schedule.items():
        if key not in _READ_IN_A_SCHEDULE and value != getattr(experiment, key):
            departures.append(f"it ignores {key} in a schedule. We use it.")
    return departures


def other_defaults(experiment: ExperimentKeys) -> list[str]:
    """The settings that an experiment leaves out, and whose defaults differ in the program."""
    if experiment.org_type != "NET_TWO":
        return []

    departures = []
    if experiment.net_two_num_hidden_nodes is None:
        if experiment.num_hidden_nodes is None:
            ours = "the dissertation's 27"
        else:
            ours = f"num_hidden_nodes ({experiment.num_hidden_nodes})"
        departures.append(
            "its net two has 100 hidden nodes unless net_two_num_hidden_nodes is set. "
            f"We use {ours}."
        )

    if experiment.net_two_selection_strength_multiplier is None:
        departures.append(
            "its net_two_selection_strength_multiplier defaults to 0.0153. "
            "We use the dissertation's 1.035."
        )
    return departures
