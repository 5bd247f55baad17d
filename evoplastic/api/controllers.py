"""Take a champion out of its task."""

from collections.abc import Mapping
from typing import Any

from evoplastic.common.errors import UserError
from evoplastic.common.overrides import overridden
from evoplastic.controllers.bee import EvolvedBee
from evoplastic.controllers.living_bee import LivingBee
from evoplastic.controllers.living_network import Network
from evoplastic.controllers.modulatory import ModulatoryNetwork
from evoplastic.experiment.genome_file import Genome
from evoplastic.experiment.stored import (
    Target,
    load_genome,
)

# By kind of genome: the controller's settings, and the class that steps it.
_STEPPABLE: dict[str, tuple[Any, Any]] = {
    "network": (ModulatoryNetwork, Network),
    "bee": (EvolvedBee, LivingBee),
}


def load_controller(
    target: Target | Genome,
    *,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    run: str | None = None,
    individual: int | None = None,
) -> Network | LivingBee:
    """A network or a bee, with `reset()` and `step(inputs)`. This imports no task.

    `seed` decides its noise. `overrides` takes `controller` keys, such as `controller.noise`.
    """
    genome = load_genome(target, run=run, individual=individual)
    encoding = genome.encoding
    if encoding.name not in _STEPPABLE:
        raise UserError("Only networks and bees load as controllers. Use `replay` for this genome.")
    tables = overridden({"controller": genome.experiment.get("controller", {})}, overrides or {})
    for key in tables.keys() - {"controller"}:
        raise UserError(f"{key}: a controller takes only `controller` keys.")
    settings, living = _STEPPABLE[encoding.name]
    controller: Network | LivingBee = living(
        settings.parse(tables["controller"], "controller"), encoding, genome.genes, seed
    )
    return controller
