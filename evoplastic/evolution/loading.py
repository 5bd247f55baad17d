"""Load an experiment, together with the saved genomes that it starts from.

`experiment/` lies below `results/` and cannot read a saved genome itself, so the two meet here.
"""

from collections.abc import Mapping
from typing import Any

from evoplastic.experiment.definition import Experiment, Source, resolve_experiment
from evoplastic.results.transfer import FounderLoader, announce


def load_experiment(
    source: Source, overrides: Mapping[str, Any] | None = None, *, evolving: bool = False
) -> Experiment:
    """Read and validate an experiment.

    Args:
        source: A shipped experiment's name, a file, or the tables of such a file.
        overrides: Settings to change, by dotted key.
        evolving: Whether a condition with no `[search]` table gets its controller's default one.
    """
    loader = FounderLoader()
    experiment = resolve_experiment(source, overrides, loader.genes, evolving=evolving)
    announce(loader.notes)
    return experiment
