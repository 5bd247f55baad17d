"""The table of runs that `inspect` prints and that a notebook shows."""

from typing import Any

from evoplastic.common.text import Listing

_DIGEST_CHARACTERS_SHOWN = 12


def run_listing(summaries: list[dict[str, Any]]) -> Listing:
    """A table with one row for each `Run.summary`."""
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
    rows = [_row(summary) for summary in summaries]
    return Listing("Runs", header, rows)


def _row(summary: dict[str, Any]) -> list[object]:
    # A run that has committed nothing has no champion and no digest.
    champion = summary["champion"] or {}
    digest = summary["digest"] or "-"

    # A discovery's champion was polished after selection had ended.
    training = None if summary.get("rules") else champion.get("fitness")

    return [
        summary["name"],
        summary["status"],
        f"{summary['generations']}/{summary['planned_generations']}",
        champion.get("id"),
        training,
        champion.get("validation_score"),
        champion.get("test_score"),
        digest[:_DIGEST_CHARACTERS_SHOWN],
    ]
