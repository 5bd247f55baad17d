"""Reproduce a paper: run its experiments, and test its claims."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, user_path, write_file
from evoplastic.common.outputs import figure_kind
from evoplastic.common.tables import from_rows, write_csv
from evoplastic.evolution.progress import Callback
from evoplastic.execution.pools import Resources
from evoplastic.experiment.sections import Sections
from evoplastic.plugins.registry import PAPERS
from evoplastic.settings.overrides import apply_overrides
from evoplastic.store.folder import Folder

if TYPE_CHECKING:
    from evoplastic.claims.paper import Paper

REPRODUCTION = "reproduction"
"""The `kind` in the manifest of a folder that `reproduce` has begun."""


@dataclass(frozen=True)
class Reproduction:
    """The result of `reproduce`.

    Example:
        >>> result = evoplastic.reproduce("montague-1993", "montague", quick=True)
        >>> result.paper, len(result.claims)
        ('montague-1993', 8)
    """

    paper: str
    """The paper's name."""
    quick: bool
    """Whether it used fewer runs than the full reproduction."""
    seed: int
    """The seed from which every random number derived."""
    claims: list[dict[str, Any]]
    """Each with `id`, `paper`, `test`, `measured`, `sample_size`, `interval`, `verdict`,
    `conclusive`, `calibrated`, `prediction` and `note`."""


def reproduce(
    paper: str | type,
    out: FileName,
    *,
    quick: bool = False,
    seed: int = 1,
    overrides: Mapping[str, Any] | None = None,
    figure_format: str = "png",
    callbacks: Sequence[Callback] = (),
    workers: int | None = None,
    ray: str | None = None,
) -> Reproduction:
    """Test a paper's claims, and write them with data and figures. A second call resumes.

    Args:
        paper: A name that `catalogue` lists, `file.py:Class`, or a subclass of `Paper`.
        out: The output folder.
        quick: Whether to use fewer or shorter runs, for a first look.
        seed: Every random number derives from this.
        overrides: The paper's own settings, such as its numbers of runs.
        figure_format: `png`, `svg` or `pdf`.
        callbacks: Functions that get a `Progress` after each generation or simulated lifetime.
        workers: How many threads or processes to use. By default, one for each core.
        ray: Work on Ray: `local`, `auto` or a cluster's `host:port`.

    Example:
        >>> result = evoplastic.reproduce("montague-1993", "montague", quick=True)
        >>> result.claims[0]["id"], result.claims[0]["verdict"]
        ('constant-flowers', 'reproduced')
    """
    # Imported late, so that other commands need not wait for matplotlib and SciPy.
    from evoplastic.claims.paper import Paper
    from evoplastic.claims.reproduction import ReproductionContext
    from evoplastic.report.style import figure_style

    resources = Resources(workers, ray)
    folder = Folder(user_path(out))
    seed = Sections.parse({"task": {}, "seed": seed}).seed  # Validated as an experiment's is.
    name = str(PAPERS.canonical_name(paper))
    figure_format = figure_kind(figure_format)

    paper_type: type[Paper] = PAPERS.find(name, Paper)
    defaults = paper_type.quick if quick else {}
    configured_paper = paper_type.parse(apply_overrides(defaults, overrides or {}))

    manifest = {"kind": REPRODUCTION, "paper": name, "quick": quick, "seed": seed}
    is_resumed = folder.started() and manifest.items() <= folder.manifest().items()
    if is_resumed:
        _check_sizes(configured_paper, folder.manifest().get("sizes", {}), out)
    else:
        folder.check_unused()

    # Only the built-in papers are known to use compiled tasks alone.
    compiled = name in PAPERS.built_in()
    with resources.open(compiled=compiled) as pool, folder.writing(), figure_style():
        folder.write_manifest(manifest | {"sizes": configured_paper.table()})

        context = ReproductionContext(folder.path, quick, seed, pool, callbacks, figure_format)
        claims = configured_paper.claims(context)

        result = Reproduction(name, quick, seed, [claim.summary() for claim in claims])
        _write_claims(folder.path, result)
    return result


def _check_sizes(paper: "Paper", stored_sizes: Mapping[str, object], out: FileName) -> None:
    """Refuse settings that differ from those with which a reproduction was begun."""
    sizes = paper.table()
    for key, stored_value in stored_sizes.items():
        if key not in paper.extendable and sizes.get(key) != stored_value:
            raise UserError(f"{key}: is {stored_value!r} in {out}, and cannot change once started.")


def _write_claims(folder: Path, result: Reproduction) -> None:
    """Write `claims.json` and `claims.csv`."""
    # Imported late, so that other commands need not wait for SciPy.
    from evoplastic.claims.claim import outcome

    write_file(folder / "claims.json", json.dumps(vars(result), indent=1) + "\n")

    rows = []
    for claim in result.claims:
        row: dict[str, object] = {key: value for key, value in claim.items() if key != "interval"}
        low, high = claim["interval"] or (None, None)
        row.update(outcome=outcome(claim), interval_low=low, interval_high=high)
        # NaN is written as an empty cell.
        rows.append({key: math.nan if value is None else value for key, value in row.items()})

    write_csv(folder / "claims.csv", from_rows(rows))
