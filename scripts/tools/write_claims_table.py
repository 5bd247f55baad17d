"""Write docs/claims.md, and the README's counts, from the papers' `claims.json` files.

Usage: python scripts/tools/write_claims_table.py [--check] [FOLDER]...

Each FOLDER is the output of a full `evoplastic reproduce`. Its claims are copied to docs/claims/,
and replace those of the same paper.
"""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from evoplastic.claims.claim import outcome, tally

ROOT = Path(__file__).resolve().parents[2]
STORE = ROOT / "docs" / "claims"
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
HEADER = "| The paper | Test | Measured | n | Verdict |\n|---|---|---|---|---|"
COUNTS = (
    "| `evoplastic reproduce` | Claims | Reproduced | Of them calibrated | Undecided | Differ |"
)


def keep(folder: Path) -> None:
    found = json.loads((folder / "claims.json").read_text())
    if found["quick"]:
        sys.exit(f"{folder} holds a quick reproduction.")
    found["sizes"] = json.loads((folder / "experiment.json").read_text())["sizes"]
    STORE.mkdir(exist_ok=True)
    text = json.dumps(found, indent=1, ensure_ascii=False)
    (STORE / f"{found['paper']}.json").write_text(text + "\n")


def row(claim: dict[str, Any]) -> str:
    measured = "none" if claim["measured"] is None else f"{claim['measured']:.4g}"
    if claim["interval"]:
        measured += " ({:.4g} to {:.4g})".format(*claim["interval"])
    word = outcome(claim)
    marks = [mark for mark in ("calibrated", "prediction") if claim[mark]]
    verdict = ", ".join([f"**{word}**" if word == "differs" else word, *marks])
    size = "exact" if claim["sample_size"] is None else str(claim["sample_size"])
    cells = claim["paper"], claim["test"], measured.replace("-", "−"), size, verdict
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def section(found: dict[str, Any]) -> str:
    title, page = PAPERS[found["paper"]]
    sizes = "".join(f" --set {key}={value}" for key, value in found["sizes"].items())
    command = f"evoplastic reproduce {found['paper']} --out out --seed {found['seed']}{sizes}"
    rows = "\n".join(map(row, found["claims"]))
    summary = f"{tally(found['claims'])} [Methods and causes]({page})."
    return f"## {title}\n\n{summary}\n\n```shell\n{command}\n```\n\n{HEADER}\n{rows}\n"


def counts(found: dict[str, Any]) -> str:
    name, page = found["paper"], PAPERS[found["paper"]][1]
    claims = [claim for claim in found["claims"] if not claim["prediction"]]
    words = Counter(map(outcome, claims))
    calibrated = sum(claim["calibrated"] and outcome(claim) == "reproduced" for claim in claims)
    numbers = len(claims), words["reproduced"], calibrated, words["undecided"], words["differs"]
    return f"| [`{name}`](docs/{page}) | {' | '.join(map(str, numbers))} |\n"


def pages() -> dict[Path, str]:
    papers = [json.loads((STORE / f"{name}.json").read_text()) for name in PAPERS]
    table = f"{COUNTS}\n{'|---' * 6}|\n{''.join(map(counts, papers))}"
    old = rf"{re.escape(COUNTS)}\n(\|.*\n)*"
    readme = re.sub(old, lambda _: table, (ROOT / "README.md").read_text())
    claims = "\n".join([INTRODUCTION, *map(section, papers)])
    return {ROOT / "docs" / "claims.md": claims, ROOT / "README.md": readme}


if __name__ == "__main__":
    if sys.argv[1:] == ["--check"]:
        sys.exit(any(path.read_text() != text for path, text in pages().items()))
    for argument in sys.argv[1:]:
        keep(Path(argument))
    for path, text in pages().items():
        path.write_text(text)
