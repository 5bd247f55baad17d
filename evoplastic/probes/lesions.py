"""Switch off a part of an agent: by a setting of its controller, or by cutting its genome."""

from collections.abc import Sequence

import numpy as np

from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.common.tables import Array
from evoplastic.experiment.condition import Condition
from evoplastic.settings.overrides import matching_key


def lesioned(condition: Condition, genomes: Array, names: Sequence[str]) -> tuple[Condition, Array]:
    """The settings and genomes with all that `names` names switched off."""
    genomes, by_setting, units = genomes.copy(), dict[str, None](), list[str]()
    for genome in genomes:
        parts = condition.task.encoding.parts(genome)
        for name in names:
            if (key := matching_key(parts, name)) in parts:
                genome[parts[key]] = 0
            else:
                by_setting[name] = None
                # A list of every connection would bury the neurons.
                units = [part for part in parts if ":" not in part or ":" in name]
    settings = condition.task.controller.lesioned(list(by_setting), units)
    table = condition.table()
    table["controller"] |= settings
    evolved = table["genome"].get("parameters", {})
    encoding = condition.task.encoding
    places = encoding.places() if isinstance(encoding, ParameterEncoding) else {}
    fixed = [gene for n, p in places.items() if n in settings for gene in range(p.start, p.stop)]
    for name in settings:
        evolved.pop(name, None)
    return Condition.resolve(table), np.delete(genomes, fixed, axis=1)
