"""What may differ when an output folder is resumed: a few settings, and code if it is accepted."""

import warnings
from collections.abc import Mapping
from typing import Any

from evoplastic.common.errors import UserError
from evoplastic.common.spelling import fold_case
from evoplastic.experiment.condition import Condition
from evoplastic.experiment.definition import Experiment
from evoplastic.plugins.registry import KINDS, same_part
from evoplastic.results.identity import CHANGEABLE, code_change
from evoplastic.results.targets import EVOLUTION, load_runs
from evoplastic.settings.overrides import apply_overrides, flatten_keys
from evoplastic.store.folder import Folder


def change_settings(stored: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Apply overrides to a condition's stored settings, and refuse those that may not change."""
    stored_values = flatten_keys(stored)
    # A simulation has no `search` table, and so none of its keys to change.
    changeable = [key for key in CHANGEABLE if key.partition(".")[0] in stored]
    if "halving" in stored and "search" in stored:
        changeable.remove("runs")  # Further runs would have had a say in what was dropped.

    changes = {}
    for key, value in flatten_keys(overrides).items():
        stored_key = fold_case(key)
        old_value = stored_values.get(stored_key)

        # A part's name may change if it still names the same part, whose file has moved.
        if stored_key in KINDS:
            new_name = KINDS[stored_key].canonical_name(value)
            if same_part(old_value, new_name):
                changes[key] = new_name
                continue

        if stored_key not in changeable:
            raise UserError(
                f"{key}: cannot change once work has started. These can: {', '.join(changeable)}."
            )
        # The numbers of runs and generations can only grow.
        if isinstance(old_value, int) and isinstance(value, int | float) and value < old_value:
            raise UserError(f"{key}: must be at least {old_value}, as it is now, not {value}.")
        changes[key] = value

    return apply_overrides(stored, changes)


def record_code_changes(experiment: Experiment, folder: Folder, accepted: bool) -> Experiment:
    """Return the experiment with a record of any code that has changed since the folder began.

    The record says how far each run had come with the earlier code. Unless changes are
    `accepted`, changed code is refused.
    """
    manifest = folder.manifest()
    conditions = dict(experiment.conditions)

    for name, condition in experiment.conditions.items():
        recorded_code = manifest["conditions"][name].get("code", {})
        change = code_change(recorded_code, condition)
        if not change:
            continue
        if not accepted:
            raise UserError(
                f"{change} since {folder.path} was begun, so its results would be a mixture. "
                "Undo that, start a new run, or go on with `resume --accept-changes`."
            )
        warnings.warn(f"{change}. The folder records that, and the work goes on.", stacklevel=1)

        generations = {}
        if manifest["kind"] == EVOLUTION:
            generations = _committed_generations(folder, name)

        earlier_code = list(condition.sections.earlier_code or [])
        earlier_code.append({"code": recorded_code, "generations": generations})
        conditions[name] = Condition.resolve(condition.table() | {"earlier_code": earlier_code})

    return Experiment(conditions)


def _committed_generations(folder: Folder, condition: str) -> dict[str, int]:
    """The number of generations that each started run of a condition has committed."""
    generations = {}
    for run in load_runs(folder.path):
        if run.condition == condition and run.generations:
            generations[run.name] = run.generations
    return generations
