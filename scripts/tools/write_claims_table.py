"""Write docs/claims.md, and the README's counts, from the papers' `claims.json` files.

Usage: python scripts/tools/write_claims_table.py [--check] [FOLDER]...

Each FOLDER is the output of a full `evoplastic reproduce`. Its claims are copied to docs/claims/,
and replace those of the same paper. With `--check`, nothing is written, and the exit status is 1 if
a page is out of date.
"""

import json
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from evoplastic.claims.claim import outcome, tally

ROOT = Path(__file__).resolve().parents[2]
CLAIMS_FOLDER = ROOT / "docs" / "claims"

# Each paper's title, and the page under docs/ that explains its reproduction.
PAPERS = {
    "soltoggio-2008": ("Soltoggio et al. 2008", "tasks/tmaze.md#reproducing-the-paper"),
    "niv-2002": ("Niv et al. 2002", "tasks/bee-field.md#reproducing-the-paper"),
    "montague-1993": ("Montague et al. 1993", "tasks/flower-choice.md#reproducing-the-paper"),
    "riley-2022": ("Riley 2022", "tasks/riley-2022.md"),
    "friedrich-2012": ("Friedrich and Senn 2012", "tasks/blackjack.md#reproducing-the-paper"),
}

INTRODUCTION = """\
# The papers' claims

A claim is one statement of a paper, with a test that can fail. Brackets hold 95% intervals, and
n counts runs, repetitions or lifetimes. `scripts/tools/write_claims_table.py` writes this page
from the `claims.json` of each reproduction.

| Word | Meaning |
|---|---|
| reproduced | Every value in the interval passes the test |
| differs | No value in the interval passes |
| undecided | The interval allows both, or there are too few runs for one. More runs may settle it |
| calibrated | It rests on a value, reading or tolerance that was chosen after seeing results |
| prediction | The paper never tested it, so it does not count |

In the files, `verdict` is `reproduced` or `differs`, and `conclusive` is false when undecided.
Where a test has several parts, such as one for each cost, the table shows the worst of those that
decide the verdict.
"""

CLAIMS_HEADER = "| The paper | Test | Measured | n | Verdict |\n|---|---|---|---|---|"
COUNTS_HEADER = (
    "| `evoplastic reproduce` | Claims | Reproduced | Of them calibrated | Undecided | Differ |"
)
COUNTS_RULE = "|---|---|---|---|---|---|"


def copy_claims(folder: Path) -> None:
    """Copy a reproduction's claims to docs/claims/, together with the sizes that it ran at."""
    reproduction = json.loads((folder / "claims.json").read_text())
    if reproduction["quick"]:
        sys.exit(f"{folder} holds a quick reproduction.")

    manifest = json.loads((folder / "experiment.json").read_text())
    reproduction["sizes"] = manifest["sizes"]

    CLAIMS_FOLDER.mkdir(exist_ok=True)
    text = json.dumps(reproduction, indent=1, ensure_ascii=False)
    (CLAIMS_FOLDER / f"{reproduction['paper']}.json").write_text(text + "\n")


def table_row(cells: Iterable[object]) -> str:
    escaped = [str(cell).replace("|", "\\|") for cell in cells]
    return "| " + " | ".join(escaped) + " |"


def measured_text(claim: dict[str, Any]) -> str:
    text = "none"
    if claim["measured"] is not None:
        text = f"{claim['measured']:.4g}"

    if claim["interval"]:
        low, high = claim["interval"]
        text += f" ({low:.4g} to {high:.4g})"

    return text.replace("-", "−")  # A minus sign in place of the hyphen.


def verdict_text(claim: dict[str, Any]) -> str:
    verdict = outcome(claim)
    if verdict == "differs":
        verdict = f"**{verdict}**"

    marks = [mark for mark in ("calibrated", "prediction") if claim[mark]]
    return ", ".join([verdict, *marks])


def claim_row(claim: dict[str, Any]) -> str:
    sample_size = claim["sample_size"]
    if sample_size is None:
        sample_size = "exact"

    return table_row(
        [claim["paper"], claim["test"], measured_text(claim), sample_size, verdict_text(claim)]
    )


def paper_section(reproduction: dict[str, Any]) -> str:
    """Return a paper's section of docs/claims.md: a summary, the command and the claims."""
    paper = reproduction["paper"]
    title, page = PAPERS[paper]
    summary = f"{tally(reproduction['claims'])} [Methods and causes]({page})."

    command = f"evoplastic reproduce {paper} --out out --seed {reproduction['seed']}"
    for key, value in reproduction["sizes"].items():
        command += f" --set {key}={value}"

    rows = "\n".join(claim_row(claim) for claim in reproduction["claims"])
    return f"## {title}\n\n{summary}\n\n```shell\n{command}\n```\n\n{CLAIMS_HEADER}\n{rows}\n"


def counts_row(reproduction: dict[str, Any]) -> str:
    """Return a paper's row of the README's table. Predictions do not count."""
    paper = reproduction["paper"]
    _, page = PAPERS[paper]

    claims = [claim for claim in reproduction["claims"] if not claim["prediction"]]
    outcomes = Counter(outcome(claim) for claim in claims)
    calibrated_outcomes = Counter(outcome(claim) for claim in claims if claim["calibrated"])

    return table_row(
        [
            f"[`{paper}`](docs/{page})",
            len(claims),
            outcomes["reproduced"],
            calibrated_outcomes["reproduced"],
            outcomes["undecided"],
            outcomes["differs"],
        ]
    )


def render_pages() -> dict[Path, str]:
    """Return the text that docs/claims.md and the README should have."""
    reproductions = [json.loads((CLAIMS_FOLDER / f"{name}.json").read_text()) for name in PAPERS]

    sections = [paper_section(reproduction) for reproduction in reproductions]
    claims_page = "\n".join([INTRODUCTION, *sections])

    rows = [counts_row(reproduction) for reproduction in reproductions]
    table = "\n".join([COUNTS_HEADER, COUNTS_RULE, *rows]) + "\n"

    # The replacement is a function, because `re.sub` would interpret backslashes in a string.
    table_pattern = rf"{re.escape(COUNTS_HEADER)}\n(\|.*\n)*"
    readme = re.sub(table_pattern, lambda _: table, (ROOT / "README.md").read_text())

    return {ROOT / "docs" / "claims.md": claims_page, ROOT / "README.md": readme}


def main() -> None:
    arguments = sys.argv[1:]
    if arguments == ["--check"]:
        for path, text in render_pages().items():
            if path.read_text() != text:
                sys.exit(f"{path} is out of date.")
        return

    for folder in arguments:
        copy_claims(Path(folder))

    for path, text in render_pages().items():
        path.write_text(text)


if __name__ == "__main__":
    main()
