"""Test champions in each variant of their task, such as damage that evolution never saw."""

from collections.abc import Sequence
from typing import Any

from evoplastic.execution.workers import Workers
from evoplastic.probes.replay import condition_for, stage
from evoplastic.results.genome import Genome


def score_variants(
    genomes: Sequence[Genome], workers: Workers, lifetimes: int | None = None
) -> list[dict[str, Any]]:
    """For each genome and variant: `condition`, `run`, `variant` and the mean test `score`."""
    rows = []
    for genome in genomes:
        origin = {"condition": genome.origin.condition or "", "run": genome.origin.run}
        for name, settings in condition_for(genome, {}).task.variants().items():
            changes = {"task": settings} | ({"test.lifetimes": lifetimes} if lifetimes else {})
            score = stage([genome], changes).play(workers).mean
            rows.append(origin | {"variant": name, "score": score})
    return rows
