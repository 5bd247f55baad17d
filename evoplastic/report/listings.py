"""What `inspect` finds, as the tables and sentences that the terminal and the report share."""

import itertools
import statistics
from typing import Any

from evoplastic.common.text import Listing, cell_text
from evoplastic.probes.controls import CONTROLS
from evoplastic.results.run_listing import run_listing


def of_runs(summary: dict[str, Any]) -> list[Listing]:
    """Each run, and for a study its conditions and their comparison."""
    found = [run_listing(summary["runs"])]
    if len(summary["runs"]) > 1:
        header = [
            "condition",
            "runs",
            "minimum",
            "1st quartile",
            "median",
            "3rd quartile",
            "maximum",
        ]
        rows = [
            [row["condition"] or "all", *list(row.values())[1:]] for row in summary["conditions"]
        ]
        found.append(Listing("Test scores of the finished runs", header, rows))
    if rows := [list(row.values()) for row in summary["comparisons"]]:
        header = ["first", "second", "P(first > second)", "p", "p (Holm)"]
        found.append(Listing("Mann-Whitney tests, two-sided", header, rows))
    return found


def warning_text(summary: dict[str, Any]) -> list[str]:
    """For each condition, the warning that its first run with one has."""
    warned: dict[str, list[dict[str, Any]]] = {}
    for run in summary["runs"]:
        if run["warning"]:
            warned.setdefault(run["condition"], []).append(run)
    return [
        f"Warning: in {first['name']}{f' and {len(others)} more' * bool(others)}, "
        + first["warning"]
        for first, *others in warned.values()
    ]


def of_jumps(jumps: list[dict[str, Any]]) -> Listing:
    """The jumps in a line of descent."""
    keys = ["generation", "id", "before", "after", "operators"]
    rows = [[*map(jump.get, keys), ", ".join(map(_change, jump["changes"]))] for jump in jumps]
    return Listing("Jumps in score", [*keys, "largest changes"], rows)


def of_differences(differences: list[dict[str, Any]]) -> Listing:
    """The values in which two genomes differ."""
    rows = [list(row.values()) for row in differences]
    return Listing("Differences, the largest first", ["name", "this", "other"], rows)


def origin_text(origin: dict[str, Any], run: str | None) -> list[str]:
    """Where a genome or individual comes from."""
    keys = ("generation", "fitness", "validation_score", "test_score", "unpruned_test_score")
    facts = [f"{key.replace('_', ' ')} {cell_text(origin[key])}" for key in keys if key in origin]
    name = f"Individual {origin['id']}" if "id" in origin else "This genome"
    lines = [f"{name}{f' of {run}' if run else ''}: {', '.join(facts)}"] if facts else []
    if parents := origin.get("parents"):
        operators = " and ".join(origin["operators"]) or "copying"
        lines.append(f"From {' and '.join(map(str, parents))}, by {operators}")
    if "command" in origin:
        lines.append(f"Evolved by: {cell_text(origin['command'])}")
    return lines


def ancestor_text(ancestor: dict[str, Any] | None, whose: str) -> str:
    """The last common ancestor, if there is one."""
    if ancestor is None:
        return f"By first parent, there is no common ancestor of {whose}."
    return (
        f"The last common ancestor of {whose} is {ancestor['id']}, "
        f"in generation {ancestor['generation']}."
    )


def lineage_text(lineage: dict[str, Any]) -> list[str]:
    """A line of descent in a few sentences."""
    ids, count = lineage["table"]["id"], lineage["lifetimes"]
    if len(ids) == 1:
        return [f"Individual {ids[0]} has no parents: it is a founder, or was sampled."]
    scores = "Scores are the logged fitness, so a jump may be luck."
    if count:
        scores = f"A score is the mean of {count} fresh lifetimes, the same for all."
    return [
        f"Individual {ids[-1]} descends from the founder {ids[0]}. {scores}",
        ancestor_text(lineage["common_ancestor"], "the last generation"),
    ]


def _change(change: dict[str, Any]) -> str:
    return f"{change['name']} {change['first'] or 0:.3g} to {change['second'] or 0:.3g}"


def of_controls(controls: Any) -> Listing:
    """The mean scores of a champion, its controls and the task's rivals."""
    rows = [
        [CONTROLS[name], controls.means[name], s.std(ddof=len(s) > 1) / len(s) ** 0.5, len(s)]
        for name, s in controls.scores.items()
    ]
    rows += [[name, curve.score, None, curve.lifetimes] for name, curve in controls.rivals.items()]
    return Listing("Controls", ["agent", "mean", "standard error", "lifetimes"], rows)


def of_learning(controls: Any) -> Listing:
    """Learning curves, in ever longer stretches, since most learning comes early."""
    unit, length = controls.curves["intact"].unit, len(controls.curves["intact"].rewards)
    edges = sorted({round(share * length) for share in (0, 0.02, 0.05, 0.1, 0.25, 0.5, 1)})
    spans = list(itertools.pairwise(edges))
    rows = [
        [CONTROLS[name], *(float(curve.rewards[a:b].sum()) / (b - a) for a, b in spans)]
        for name, curve in controls.curves.items()
    ]
    header = [f"{unit}s", *(f"{a}-{b - 1}" if b > a + 1 else str(a) for a, b in spans)]
    return Listing(f"Mean reward of a {unit}", header, rows)


def of_variants(rows: list[dict[str, Any]]) -> Listing:
    """Test scores in each variant of the task, by condition."""
    scores: dict[tuple[str, str], list[float]] = {}
    for row in rows:
        scores.setdefault((row["variant"], row["condition"]), []).append(row["score"])
    places = {name: place for place, name in enumerate(dict.fromkeys(name for name, _ in scores))}
    table = [
        [*key, len(scores[key]), statistics.median(scores[key]), min(scores[key]), max(scores[key])]
        for key in sorted(scores, key=lambda key: places[key[0]])
    ]
    header = ["variant", "condition", "runs", "median", "worst", "best"]
    return Listing("Test scores in each variant", header, table)
