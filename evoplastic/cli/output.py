"""Results as text on stdout."""

import json
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

_WIDTH = 100


def print_json(document: Any) -> None:
    """One strict JSON document."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Aligned columns, with text to the left and numbers to the right."""
    values = list(rows)
    cells = [list(header), *([_cell(value) for value in row] for row in values)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    is_text = [any(isinstance(row[n], str) for row in values) for n in range(len(header))]
    for row in cells:
        columns = zip(row, widths, is_text, strict=True)
        print("  ".join(c.ljust(w) if text else c.rjust(w) for c, w, text in columns).rstrip())


def print_catalogue(catalogue: dict[str, dict[str, str]]) -> None:
    """What can be named."""
    width = max(len(name) for entries in catalogue.values() for name in entries)
    blocks = [
        "\n".join([kind.capitalize(), *(f"  {n:{width}}  {line}" for n, line in entries.items())])
        for kind, entries in catalogue.items()
    ]
    print("\n\n".join(blocks))


def print_runs(document: dict[str, Any]) -> None:
    """Each run, and for a study its conditions and their comparison."""
    runs = document["runs"]
    print_table(
        ["run", "status", "generations", "champion", "fitness", "test score", "digest"],
        map(_run_row, runs),
    )
    for run in runs:
        if run["failed_lifetimes"]:
            print(f"{run['name']}: {run['failed_lifetimes']} lifetimes failed and ranked last.")
    if len(runs) > 1:
        print("\nTest scores of the finished runs")
        print_table(
            ["condition", "runs", "minimum", "1st quartile", "median", "3rd quartile", "maximum"],
            (
                [row["condition"] or "all", *list(row.values())[1:]]
                for row in document["conditions"]
            ),
        )
    if document["comparisons"]:
        print("\nMann-Whitney tests, two-sided")
        print_table(
            ["first", "second", "P(first > second)", "p", "p (Holm)"],
            (list(row.values()) for row in document["comparisons"]),
        )


def print_genome(document: dict[str, Any]) -> None:
    """Where a genome comes from, and what it is."""
    origin = document["origin"]
    if "id" in origin:
        source = f" of {document['shown_run']}" if "shown_run" in document else ""
        facts = [key for key in ("generation", "fitness", "test_score") if key in origin]
        details = ", ".join(f"{key.replace('_', ' ')} {_cell(origin[key])}" for key in facts)
        print(f"Individual {origin['id']}{source}: {details}")
    if "command" in origin:
        print(f"Evolved by: {_cell(origin['command'])}")
    print(document["explanation"])


def print_claims(claims: list[dict[str, Any]]) -> None:
    """Each claim with its measurement and verdict."""
    for claim in claims:
        measured = _cell(claim["measured"])
        if claim["interval"]:
            measured += " (95% interval {} to {})".format(*map(_cell, claim["interval"]))
        if claim["sample_size"] is not None:
            measured += f", n = {claim['sample_size']}"
        print(f"{claim['id']}: {claim['verdict']}{', calibrated' * claim['calibrated']}")
        lines = {"paper": claim["paper"], "test": claim["test"], "measured": measured}
        for label, text in (lines | {"note": claim["note"]}).items():
            if text:
                start = f"  {label:10}"
                print(textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=" " * 12))
    reproduced = sum(claim["verdict"] == "reproduced" for claim in claims)
    print(f"\n{reproduced} of {len(claims)} claims reproduced.")


def _run_row(run: dict[str, Any]) -> list[Any]:
    champion = run["champion"] or {}
    return [
        run["name"],
        run["status"],
        f"{run['generations']}/{run['planned_generations']}",
        *(champion.get(key) for key in ("id", "fitness", "test_score")),
        run["digest"] and run["digest"][:12],
    ]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.1f}"
    # A name from a file must not steer the terminal.
    return "-" if value is None else "".join(c if c.isprintable() else "?" for c in str(value))
