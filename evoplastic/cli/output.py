"""Results as text on stdout."""

import json
import textwrap
from typing import Any

from evoplastic.cli.display import live_text
from evoplastic.common.text import Listing, cell_text, table_text
from evoplastic.report import listings

_WIDTH = 100
_NOT_KEPT = "The log does not hold its genome. See log.keep_genomes, or for a sampled one --decode."


def print_json(document: Any) -> None:
    """One strict JSON document."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_listing(listing: Listing) -> None:
    """A table under its title."""
    rows = table_text(listing.header, listing.rows) if listing.rows else "None."
    print(f"\n{listing.title}\n{rows}")


def print_catalogue(catalogue: dict[str, dict[str, str]]) -> None:
    """What can be named."""
    width = max(len(name) for entries in catalogue.values() for name in entries)
    blocks = [
        "\n".join([kind.capitalize(), *(f"  {n:{width}}  {line}" for n, line in entries.items())])
        for kind, entries in catalogue.items()
    ]
    print("\n\n".join(blocks))


def print_runs(document: Any) -> None:
    """Each run, and for a study its conditions and their comparison."""
    runs, *others = listings.of_runs(document)
    print(table_text(runs.header, runs.rows))
    for run in document["runs"]:
        if run["failed_lifetimes"]:
            print(f"{run['name']}: {run['failed_lifetimes']} lifetimes failed and ranked last.")
        for generation in run["code_changed_at"]:
            print(f"{run['name']}: its code was changed after {generation} generations.")
    for line in listings.warning_text(document):
        print(textwrap.fill(line, _WIDTH, break_on_hyphens=False))
    for listing in others:
        print_listing(listing)


def print_inspection(document: dict[str, Any]) -> None:
    """Runs, a genome, and whatever else was asked about it."""
    if "runs" in document:
        print_runs(document)
        print(f"\nLive: {live_text(document['live'])}\n" if document.get("live") else "")
    origin = document.get("individual", {}) | document.get("origin", {})
    for line in listings.origin_text(origin, document.get("shown_run")):
        print(line)
    if origin or "explanation" in document:
        print(document.get("explanation", _NOT_KEPT))
    if pruned := document.get("pruned"):
        print("\nPruned", *listings.origin_text(pruned["origin"], None), sep="\n")
        print(pruned["explanation"])
    if lineage := document.get("lineage"):
        print("", *listings.lineage_text(lineage), sep="\n")
        print_listing(listings.of_jumps(lineage["jumps"]))
    if variants := document.get("variants"):
        print_listing(listings.of_variants(variants))
    if comparison := document.get("comparison"):
        _print_comparison(comparison)


def _print_comparison(comparison: dict[str, Any]) -> None:
    if "common_ancestor" in comparison:
        print("", listings.ancestor_text(comparison["common_ancestor"], "the two"), sep="\n")
    if comparison["differences"] is None:
        print("The log does not keep both genomes, so they cannot be compared.")
    else:
        print_listing(listings.of_differences(comparison["differences"]))


def print_claims(claims: list[dict[str, Any]]) -> None:
    """Each claim with its measurement and verdict."""
    from evoplastic.claims.claim import outcome, tally  # Other commands need not wait for SciPy.

    for claim in claims:
        measured = cell_text(claim["measured"])
        if claim["interval"]:
            measured += " (95% interval {} to {})".format(*map(cell_text, claim["interval"]))
        if claim["sample_size"] is not None:
            measured += f", n = {claim['sample_size']}"
        marks = [mark for mark in ("calibrated", "prediction") if claim[mark]]
        print(f"{claim['id']}: {', '.join([outcome(claim), *marks])}")
        lines = {"paper": claim["paper"], "test": claim["test"], "measured": measured}
        for label, text in (lines | {"note": claim["note"]}).items():
            if text:
                start = f"  {label:10}"
                print(textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=" " * 12))
    print(f"\n{tally(claims)}")


def controls_text(controls: Any) -> str:
    """The scores, the learning curves in a few numbers, and what follows."""
    listing, parts = listings.of_controls(controls), []
    parts.append(f"{listing.title}\n{table_text(listing.header, listing.rows)}")
    if controls.curves:
        curve = listings.of_learning(controls)
        parts.append(f"{curve.title}\n{table_text(curve.header, curve.rows)}")
    return "\n\n".join(["", *parts, textwrap.fill(controls.conclusion(), _WIDTH)])
