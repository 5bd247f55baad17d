"""Launch on a cluster."""

import re
import shlex
import sysconfig
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, user_path
from evoplastic.evolution.loading import load_experiment
from evoplastic.execution.pools import Resources
from evoplastic.experiment.template import toml_value
from evoplastic.plugins.shipped import shipped_launcher
from evoplastic.settings.overrides import flattened
from evoplastic.store.folder import Folder


def batch_script(
    experiment: FileName,
    out: FileName,
    *,
    nodes: int = 1,
    cpus: int = 8,
    time: str = "4:00:00",
    sbatch: Sequence[str] = (),
    seed: int | None = None,
    runs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
) -> str:
    """A script for SLURM's `sbatch`, which runs an experiment with this installation.

    The job commits before its time limit, requeues itself, and goes on until the study is done.

    Args:
        experiment: A shipped experiment's name, or a file.
        out: The output folder, on a disk that outlives the job. One that holds a run is resumed.
        nodes: How many to ask for. More than one are joined by Ray.
        cpus: Cores on each node.
        time: The job's limit, as SLURM takes it.
        sbatch: Further options of `sbatch`, such as `--partition=long`.
        seed: Every random number derives from this. By default, the experiment's own.
        runs: Independent runs of each condition.
        overrides: Settings to change, by dotted key, such as `{"task.trials": 50}`.
        workers: The most workers to use. By default, one for each core.

    Example:
        >>> "#SBATCH --nodes=4" in evoplastic.batch_script("tmaze-conditions", "study", nodes=4)
        True
    """
    Resources(workers)
    given = {key: value for key, value in {"seed": seed, "runs": runs}.items() if value is not None}
    changes, folder = flattened(overrides or {}) | given, Folder(user_path(out))
    for condition in load_experiment(experiment, changes, evolving=True).conditions.values():
        condition.checked_search()
    if not folder.started():
        folder.check_unused()
    words = [
        str(experiment),
        str(folder.path.resolve()),
        *(["--workers", str(workers)] if workers else []),
    ]
    words += [
        word for key, value in changes.items() for word in ("--set", f"{key}={toml_value(value)}")
    ]
    head, _, body = shipped_launcher().read_text(encoding="utf-8").partition("set -euo pipefail\n")
    lines = [
        "#!/bin/bash",
        "# Written by `evoplastic slurm`. Submit it with sbatch.",
        *(line for line in head.splitlines() if line.startswith("#SBATCH")),
        *(f"#SBATCH {option}" for option in _options(nodes, cpus, time, sbatch)),
        "set -euo pipefail",
        f"cd {shlex.quote(str(Path.cwd()))}",
        f"export PATH={shlex.quote(sysconfig.get_path('scripts'))}:$PATH",
        shlex.join(["set", "--", *words]),
    ]
    return "\n".join([*lines, body])


def _options(nodes: int, cpus: int, time: str, more: Sequence[str]) -> list[str]:
    for name, count in (("nodes", nodes), ("cpus", cpus)):
        if type(count) is not int or count < 1:
            raise UserError(f"{name}: must be a whole number from 1, not {count!r}.")
    if not re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}", time):
        raise UserError(f"time: must be as SLURM takes it, such as 4:00:00 or 2-0, not {time!r}.")
    more = [more] if isinstance(more, str) else more
    for option in more:
        if not (option.startswith("-") and option.isprintable()):
            raise UserError(
                f"sbatch: must be one option, such as --partition=long, not {option!r}."
            )
    return [f"--nodes={nodes}", f"--cpus-per-task={cpus}", f"--time={time}", *more]
