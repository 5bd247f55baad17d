"""Switch off a part of an agent: by a setting of its controller, or by cutting its genome."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.overrides import matching_key
from evoplastic.common.tables import Array
from evoplastic.experiment.condition import Condition


def lesioned(condition: Condition, genomes: Array, names: Sequence[str]) -> tuple[Condition, Array]:
    """The settings and genomes with all that `names` names switched off."""
    by_setting = condition.task.controller.lesions()
    genomes = genomes.copy()
    for genome in genomes:
        parts = condition.task.encoding.parts(genome)
        known: dict[str, Any] = {**parts, **by_setting}
        for name in names:
            if (key := matching_key(known, name)) not in known:
                # A list of every connection would bury the neurons.
                units = [part for part in known if ":" not in part or ":" in name]
                raise UserError(f"lesion: this agent has no {name!r}. {suggestion(name, units)}")
            if key in parts:
                genome[parts[key]] = 0
    settings: dict[str, Any] = {}
    for name, changes in by_setting.items():  # In the controller's order: the last is the worst.
        settings |= changes if name in map(str.lower, names) else {}
    table = condition.table()
    table["controller"] |= settings
    evolved = table["genome"].get("parameters", {})
    fixed = [position for position, name in enumerate(evolved) if name in settings]
    for name in settings:
        evolved.pop(name, None)
    return Condition.resolve(table), np.delete(genomes, fixed, axis=1)
