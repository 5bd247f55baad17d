"""The arguments and options that several commands share."""

import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from evoplastic.common.errors import UserError

Experiment = Annotated[str, Argument(help="A shipped experiment's name, or a file.")]
Target = Annotated[
    str, Argument(help="An output folder, an .h5 log, a genome file or a shipped genome's name.")
]
Out = Annotated[Path, Option(metavar="DIR", help="The output folder.")]
Seed = Annotated[int | None, Option(metavar="N", help="Every random number derives from this.")]
Runs = Annotated[int | None, Option(metavar="N", help="Independent runs of each condition.")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeatable.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Workers to use. By default, all.")]
Ray = Annotated[str | None, Option(metavar="ADDRESS", help="Use Ray: local, auto or host:port.")]
RunName = Annotated[
    str | None, Option("--run", metavar="NAME", help="A run of a study. By default, the best.")
]
Individual = Annotated[int | None, Option(metavar="ID", help="An individual, not the champion.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Format = Annotated[str, Option("--format", metavar="KIND", help="Of figures: png, svg or pdf.")]


def parse_trials(text: str | None) -> range | None:
    """`all`, one trial, or `FIRST-LAST`."""
    if text is None:
        return None
    if text.lower() == "all":
        return range(sys.maxsize)
    found = re.fullmatch(r"(\d{1,12})(?:[-–:](\d{1,12}))?", text.strip())
    if not found or int(found[1]) > int(found[2] or found[1]):
        raise UserError(f"--trials: must be FIRST-LAST, as in 40-59, or all, not {text!r}.")
    return range(int(found[1]), int(found[2] or found[1]) + 1)
