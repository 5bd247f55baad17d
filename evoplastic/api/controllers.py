"""Take a champion out of its task."""

from collections.abc import Mapping
from typing import Any

from evoplastic.common.errors import UserError
from evoplastic.common.overrides import flattened, overridden
from evoplastic.experiment.condition import agent_of
from evoplastic.experiment.genome_file import Genome
from evoplastic.experiment.stored import Run, Target, load_genome


def load_controller(
    target: Target | Run | Genome,
    *,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    run: str | None = None,
    individual: int | None = None,
) -> Any:
    """A champion with `reset()` and `step(inputs)`."""
    genome = load_genome(target, run=run, individual=individual)
    for key in flattened(overrides or {}):
        if not key.lower().startswith("controller."):
            raise UserError(f"{key}: a controller takes only `controller` keys.")
    controller, encoding = agent_of(overridden(genome.experiment, overrides or {}))
    return controller.stepped(encoding, genome.genes, seed)
