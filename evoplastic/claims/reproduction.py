"""What a paper's reproduction works with."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from evoplastic.common.errors import UserError
from evoplastic.common.files import write_file
from evoplastic.common.outputs import figure_path
from evoplastic.common.tables import Table, Tables, write_csv
from evoplastic.evolution import simulation, study
from evoplastic.evolution.loading import load_experiment
from evoplastic.evolution.progress import Callback
from evoplastic.execution.workers import Workers
from evoplastic.experiment.definition import Experiment, Source
from evoplastic.numerics.seeds import derive
from evoplastic.plugins.code_fingerprint import call_fingerprint
from evoplastic.report.style import save_figure
from evoplastic.results.identity import code_change, renewed
from evoplastic.results.runs import EVOLUTION, Run, load_runs
from evoplastic.store.folder import Folder
from evoplastic.store.results import read_result, read_result_header, serialise_result


@dataclass(frozen=True)
class ReproductionContext:
    """What a `Paper` works with. It runs each named part once, in a subfolder that can be resumed.

    Example:
        >>> class Lives(evoplastic.Paper):
        ...     def claims(self, context):
        ...         champion = {"start_from": ["single-tmaze"]}
        ...         tables = context.simulate("lives", "single-tmaze", champion)
        ...         context.save_table("trials", tables["trials"])
        ...         return []
        >>> evoplastic.reproduce(Lives, "lives", workers=1).claims
        []
    """

    folder: Path
    """The output folder."""
    quick: bool
    """Whether to use fewer runs, so as to end within about two minutes."""
    seed: int
    """The reproduction's seed. `seed_for` derives each part's from it."""
    workers: Workers
    """Where the work runs."""
    callbacks: Sequence[Callback] = ()
    """They get the `Progress` of each part."""
    figure_format: str = "png"
    """`png`, `svg` or `pdf`."""

    def evolve(
        self,
        name: str,
        source: Source,
        overrides: Mapping[str, Any] | None = None,
        continuing: Iterable[Run] = (),
    ) -> list[Run]:
        """Run a study, which `inspect` and `replay` can open like any other.

        Args:
            name: The part's name, which is also its subfolder's.
            source: A shipped experiment's name, a file, or a dictionary with a file's tables.
            overrides: Settings to change, by dotted key, such as `{"task.trials": 50}`.
            continuing: Runs whose copies it starts from. Its settings must give the same results
                for as long as those lasted.
        """
        continuing = list(continuing)
        experiment, folder = self._start(name, source, overrides, EVOLUTION, bool(continuing))
        with folder.writing():
            for run in continuing:
                if not (copy := folder.path / run.path.name).exists():
                    write_file(copy, run.path.read_bytes())
            study.evolve(experiment.conditions, folder.path, self.workers, self.callbacks)
        return load_runs(folder.path)

    def simulate(
        self, name: str, source: Source, overrides: Mapping[str, Any] | None = None
    ) -> Tables:
        """Run a simulation, and return its joined tables.

        Args:
            name: The part's name, which is also its subfolder's.
            source: A shipped experiment's name, a file, or a dictionary with a file's tables.
            overrides: Settings to change, by dotted key, such as `{"task.trials": 50}`.
        """
        experiment, folder = self._start(name, source, overrides, simulation.SIMULATION)
        with folder.writing():
            return simulation.simulate(experiment, folder.path, self.workers, self.callbacks)

    def compute(
        self, name: str, function: Callable[..., Tables], arguments: Iterable[tuple[Any, ...]]
    ) -> list[Tables]:
        """Call a function on the workers, and store what it returns.

        Args:
            name: The part's name, which is also its subfolder's.
            function: Returns tables. It cannot count on this machine's disk.
            arguments: One tuple for each call.
        """
        jobs = {}
        for number, values in enumerate(arguments):
            path, call = (
                self.folder / name / f"job-{number:04d}.h5",
                call_fingerprint(function, values),
            )
            if path.exists() and read_result_header(path).get("call") != call:
                path.unlink()  # It answers another question.
            jobs[path] = (_job, function, values, call)
        simulation.store_missing(self.folder / name, jobs, self.workers, self.callbacks)
        return [read_result(path) for path in jobs]

    def seed_for(self, *path: int | str) -> int:
        """A seed for one part, independent of every other part's.

        Args:
            *path: Numbers and names that stand for the part.
        """
        return derive(self.seed, *path) >> 1

    def save_table(self, name: str, table: Table) -> None:
        """Write `NAME.csv`.

        Args:
            name: The file's name, without its ending.
            table: Columns by name.
        """
        write_csv(self.folder / f"{name}.csv", table)

    def save_figure(self, name: str, figure: Figure) -> None:
        """Write `NAME.png`, or in the format that the user wants.

        Args:
            name: The file's name, without its ending.
            figure: A matplotlib figure.
        """
        save_figure(figure, figure_path(self.folder, name, self.figure_format))

    def _start(
        self,
        name: str,
        source: Source,
        overrides: Mapping[str, Any] | None,
        kind: str,
        continues: bool = False,
    ) -> tuple[Experiment, Folder]:
        own = {"name": name, "seed": self.seed_for(name)}
        experiment = load_experiment(source, own | dict(overrides or {}))
        if kind == simulation.SIMULATION:
            experiment = simulation.as_simulation(experiment)
        folder, manifest = Folder(self.folder / name), experiment.manifest(kind)
        if folder.started():
            recorded = folder.manifest()
            stored = Experiment.from_manifest(recorded)
            changes = (
                code_change(recorded["conditions"][n].get("code", {}), c)
                for n, c in stored.conditions.items()
            )
            if _without_runs(stored.manifest(kind)) != _without_runs(manifest) or any(changes):
                raise UserError(
                    f"{folder.path} was made with other settings or code. Choose another --out."
                )
            manifest = renewed(recorded, manifest)
        folder.write_manifest(manifest | ({"continues": True} if continues else {}))
        return experiment, folder


def _without_runs(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """A run does not depend on how many there are, so a part can grow."""
    return {name: table | {"runs": 0} for name, table in manifest["conditions"].items()}


def _job(function: Callable[..., Tables], arguments: tuple[Any, ...], call: str) -> bytes:
    return serialise_result({"call": call}, function(*arguments), {})
