"""Runs as a table for people."""

from typing import Any

from evoplastic.common.text import Listing


def run_listing(summaries: list[dict[str, Any]]) -> Listing:
    """A row for each `Run.summary`."""
    header = [
        "run",
        "status",
        "generations",
        "champion",
        "training",
        "validation",
        "test score",
        "digest",
    ]
    return Listing("Runs", header, [_run_row(summary) for summary in summaries])


def _run_row(run: dict[str, Any]) -> list[Any]:
    champion = run["champion"] or {}
    return [
        run["name"],
        run["status"],
        f"{run['generations']}/{run['planned_generations']}",
        *(champion.get(key) for key in ("id", "fitness", "validation_score", "test_score")),
        (run["digest"] or "-")[:12],
    ]
