"""Reproduce a paper."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, user_path, write_file
from evoplastic.common.outputs import figure_kind
from evoplastic.common.tables import from_rows, write_csv
from evoplastic.evolution.progress import Callback
from evoplastic.execution.pools import Resources
from evoplastic.experiment.condition import Sections
from evoplastic.plugins.registry import PAPERS
from evoplastic.settings.overrides import overridden
from evoplastic.store.folder import Folder

REPRODUCTION = "reproduction"


@dataclass(frozen=True)
class Reproduction:
    """What `reproduce` found.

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
    """Test a paper's claims, and write them with data and figures. Asked again, it resumes.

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
    # Other commands need not wait for matplotlib and SciPy.
    from evoplastic.claims.paper import Paper
    from evoplastic.claims.reproduction import ReproductionContext
    from evoplastic.report.style import styled

    resources, folder = Resources(workers, ray), Folder(user_path(out))
    seed = Sections.parse({"task": {}, "seed": seed}).seed
    name, kind = str(PAPERS.lasting_name(paper)), figure_kind(figure_format)
    paper_type: type[Paper] = PAPERS.find(name, Paper)
    found = paper_type.parse(overridden(paper_type.quick if quick else {}, overrides or {}))
    manifest = {"kind": REPRODUCTION, "paper": name, "quick": quick, "seed": seed}
    if not (folder.started() and manifest.items() <= (stored := folder.manifest()).items()):
        folder.check_unused()
    else:
        for key, value in stored.get("sizes", {}).items():
            if key not in found.extendable and found.table().get(key) != value:
                raise UserError(f"{key}: is {value!r} in {out}, and cannot change once started.")
    # Only the built-in papers are known to use compiled tasks alone.
    with resources.open(compiled=name in PAPERS.built_in()) as pool, folder.writing(), styled():
        folder.write_manifest(manifest | {"sizes": found.table()})
        claims = found.claims(ReproductionContext(folder.path, quick, seed, pool, callbacks, kind))
        result = Reproduction(name, quick, seed, [claim.summary() for claim in claims])
        write_file(folder.path / "claims.json", json.dumps(vars(result), indent=1) + "\n")
        write_csv(folder.path / "claims.csv", from_rows(list(map(_claim_row, result.claims))))
    return result


def _claim_row(claim: dict[str, Any]) -> dict[str, Any]:
    from evoplastic.claims.claim import outcome

    row: dict[str, Any] = claim | {"outcome": outcome(claim)}
    row["interval_low"], row["interval_high"] = row.pop("interval") or (None, None)
    return {key: math.nan if value is None else value for key, value in row.items()}
