"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
