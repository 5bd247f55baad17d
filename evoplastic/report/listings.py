"""What `inspect` finds, as the tables and sentences that the terminal and the report share.

The command line imports this at its start, so it must not import NumPy or numba.
"""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from evoplastic.common.text import Listing, cell_text
from evoplastic.report.summaries import StudySummary
from evoplastic.results.run_listing import run_listing

# What is said of a genome's origin, as far as it is known.
_ORIGIN_KEYS = ("generation", "fitness", "validation_score", "test_score", "unpruned_test_score")


def study_listings(summary: StudySummary) -> list[Listing]:
    """Return the table of runs, followed for a study by its conditions and their comparison."""
    listings = [run_listing(summary["runs"])]
    if len(summary["runs"]) > 1:
        listings.append(_condition_listing(summary))
    if summary["comparisons"]:
        listings.append(_rank_test_listing(summary))
    return listings


def _condition_listing(summary: StudySummary) -> Listing:
    header = ["condition", "runs", "minimum", "1st quartile", "median", "3rd quartile", "maximum"]
    rows = []
    for scores in summary["conditions"]:
        rows.append(
            [
                scores["condition"] or "all",
                scores["runs"],
                scores["minimum"],
                scores["lower_quartile"],
                scores["median"],
                scores["upper_quartile"],
                scores["maximum"],
            ]
        )
    return Listing("Test scores of the finished runs", header, rows)


def _rank_test_listing(summary: StudySummary) -> Listing:
    header = ["first", "second", "P(first > second)", "p", "p (Holm)"]
    rows = []
    for test in summary["comparisons"]:
        rows.append([test["first"], test["second"], test["superiority"], test["p"], test["p_holm"]])
    return Listing("Mann-Whitney tests, two-sided", header, rows)


def jump_listing(jumps: Sequence[Mapping[str, Any]]) -> Listing:
    """Return a row for each jump in score along a line of descent."""
    header = ["generation", "id", "before", "after", "operators", "largest changes"]
    rows = []
    for jump in jumps:
        changes = ", ".join(_change_text(change) for change in jump["changes"])
        rows.append(
            [
                jump["generation"],
                jump["id"],
                jump["before"],
                jump["after"],
                jump["operators"],
                changes,
            ]
        )
    return Listing("Jumps in score", header, rows)


def _change_text(change: Mapping[str, Any]) -> str:
    # None is a connection that one of the genomes lacks, which acts as a weight of zero.
    before = change["first"] or 0
    after = change["second"] or 0
    return f"{change['name']} {before:.3g} to {after:.3g}"


def difference_listing(differences: Sequence[Mapping[str, Any]]) -> Listing:
    """Return a row for each value in which two genomes differ."""
    rows = [[change["name"], change["first"], change["second"]] for change in differences]
    return Listing("Differences, the largest first", ["name", "this", "other"], rows)


def variant_listing(results: Sequence[Mapping[str, Any]]) -> Listing:
    """Return a row of test scores for each variant of the task and each condition."""
    scores_by_variant: dict[str, dict[str, list[float]]] = {}
    for result in results:
        scores_by_condition = scores_by_variant.setdefault(result["variant"], {})
        scores_by_condition.setdefault(result["condition"], []).append(result["score"])

    header = ["variant", "condition", "runs", "median", "worst", "best"]
    rows = []
    for variant, scores_by_condition in scores_by_variant.items():
        for condition, scores in scores_by_condition.items():
            median = statistics.median(scores)
            rows.append([variant, condition, len(scores), median, min(scores), max(scores)])
    return Listing("Test scores in each variant", header, rows)


def warning_lines(summary: StudySummary) -> list[str]:
    """Return one warning for each condition whose runs have any: that of the first such run."""
    warned_runs = [run for run in summary["runs"] if run["warning"]]

    lines = []
    for condition in dict.fromkeys(run["condition"] for run in warned_runs):
        first, *others = [run for run in warned_runs if run["condition"] == condition]
        names = first["name"]
        if others:
            names += f" and {len(others)} more"
        lines.append(f"Warning: in {names}, {first['warning']}")
    return lines


def origin_lines(origin: Mapping[str, Any], run: str | None) -> list[str]:
    """Say where a genome comes from, given its `Origin`, its pedigree, or both in one mapping."""
    if "size" in origin:
        return _polished_rule_lines(origin, run)

    lines = []

    facts = []
    for key in _ORIGIN_KEYS:
        if key in origin:
            facts.append(f"{key.replace('_', ' ')} {cell_text(origin[key])}")
    if facts:
        name = f"Individual {origin['id']}" if "id" in origin else "This genome"
        if run:
            name += f" of {run}"
        lines.append(f"{name}: {', '.join(facts)}")

    if origin.get("parents"):
        parents = " and ".join(str(parent) for parent in origin["parents"])
        operators = " and ".join(origin["operators"]) or "copying"
        lines.append(f"From {parents}, by {operators}")

    if "command" in origin:
        lines.append(f"Evolved by: {cell_text(origin['command'])}")
    return lines


def _polished_rule_lines(origin: Mapping[str, Any], run: str | None) -> list[str]:
    """The fitness and parents of the individual that it was made from are not the rule's own."""
    name = f"The rule of size {origin['size']}"
    if run:
        name += f" in {run}"

    scores = []
    for key in ("validation_score", "test_score"):
        if key in origin:
            scores.append(f"{key.replace('_', ' ')} {cell_text(origin[key])}")

    lines = [f"{name}: {', '.join(scores)}" if scores else name]
    if "id" in origin and "generation" in origin:
        lines.append(
            f"Polished from individual {origin['id']} of generation {origin['generation']}"
        )
    if "command" in origin:
        lines.append(f"Evolved by: {cell_text(origin['command'])}")
    return lines


def ancestor_line(ancestor: Mapping[str, Any] | None, descendants: str) -> str:
    """Name the last common ancestor of some `descendants`, or say that there is none."""
    if ancestor is None:
        return f"By first parent, there is no common ancestor of {descendants}."
    return (
        f"The last common ancestor of {descendants} is {ancestor['id']}, "
        f"in generation {ancestor['generation']}."
    )


def lineage_lines(lineage: Mapping[str, Any]) -> list[str]:
    """Describe a `Lineage.summary` in a few sentences."""
    ids = lineage["table"]["id"]
    if len(ids) == 1:
        return [f"Individual {ids[0]} has no parents: it is a founder, or was sampled."]

    if lineage["lifetimes"] == 1:
        scores = "A score is from one fresh lifetime, the same for all."
    elif lineage["lifetimes"]:
        scores = f"A score is the mean of {lineage['lifetimes']} fresh lifetimes, the same for all."
    else:
        scores = "Scores are the logged fitness, so a jump may be luck."

    return [
        f"Individual {ids[-1]} descends from the founder {ids[0]}. {scores}",
        ancestor_line(lineage["common_ancestor"], "the last generation"),
    ]
