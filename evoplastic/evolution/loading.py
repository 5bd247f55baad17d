"""Load an experiment, with the genomes from earlier results that it starts from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evoplastic.experiment.definition import Experiment, Source, resolve_experiment
from evoplastic.results.runs import load_genome


def load_experiment(
    source: Source, overrides: Mapping[str, Any] | None = None, *, evolving: bool = False
) -> Experiment:
    """Read and validate an experiment. `overrides` maps dotted keys to values.

    If it is `evolving`, a condition whose file has no search gets its controller's default.
    """
    return resolve_experiment(source, overrides, _stored_genes, evolving=evolving)


def _stored_genes(target: Path) -> dict[str, Any]:
    return load_genome(target).stored_genes()
