"""The commands. Each is one call into the public API, which loads only when it is made."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import evoplastic
from evoplastic.cli import inspection, output
from evoplastic.cli.display import command, note, tasks_print_to_stderr, working
from evoplastic.cli.options import Experiment, Format, Json, Out, Ray, Runs, Seed, Set, Workers
from evoplastic.cli.streams import print_file
from evoplastic.settings.overrides import parse_assignments

app = typer.Typer(
    help="Evolve plastic network controllers: agents that learn within their lifetime.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"evoplastic {evoplastic.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    debug: Annotated[
        bool,
        Option("--debug", help="Show tracebacks. With one worker, keep the task in this process."),
    ] = False,
) -> None:
    pass


@app.command("list")
def list_(json: Json = False) -> None:
    """List the experiments and genomes, and the parts of every kind."""
    (output.print_json if json else output.print_catalogue)(evoplastic.catalogue())


@app.command()
def new(
    experiment: Annotated[
        str, Argument(help="A shipped experiment, a file, or a task such as file.py:Task.")
    ],
    set_: Set = None,
    study: Annotated[
        bool, Option("--study", help="Take the name as a task's, even if an experiment has it too.")
    ] = False,
) -> None:
    """Print a commented experiment file to start from. For a task, that is a starting study."""
    with tasks_print_to_stderr():
        text = evoplastic.new_experiment(experiment, parse_assignments(set_ or []), study=study)
    print_file(text)


@app.command()
def run(
    experiment: Experiment,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The output folder. By default, one in runs/.")
    ] = None,
    seed: Seed = None,
    runs: Runs = None,
    set_: Set = None,
    workers: Workers = None,
    ray: Ray = None,
) -> None:
    """Evolve: one run, or a study of many."""
    with working(out, ray) as display:
        finished = evoplastic.run(
            experiment,
            out,
            seed=seed,
            runs=runs,
            overrides=parse_assignments(set_ or []),
            callbacks=[display],
            workers=workers,
            ray=ray,
        )
    _print_result(finished, finished[0].path.parent)


@app.command()
def resume(
    folder: Annotated[Path, Argument(help="The output folder of any command.")],
    generations: Annotated[
        int | None, Option(metavar="N", help="Extend the runs to this many generations.")
    ] = None,
    runs: Annotated[int | None, Option(metavar="N", help="Extend to this many runs.")] = None,
    set_: Set = None,
    accept_changes: Annotated[
        bool, Option("--accept-changes", help="Go on although your task's code has changed.")
    ] = False,
    figure_format: Format = "png",
    workers: Workers = None,
    ray: Ray = None,
) -> None:
    """Finish what is missing in an output folder, or extend it."""
    given = {"search.generations": generations, "runs": runs}
    overrides = parse_assignments(set_ or []) | {k: v for k, v in given.items() if v is not None}
    with working(folder, ray) as display:
        result = evoplastic.resume(
            folder,
            overrides=overrides,
            accept_changes=accept_changes,
            figure_format=figure_format,
            callbacks=[display],
            workers=workers,
            ray=ray,
        )
    _print_result(result, folder)


for inspection_command in (
    inspection.inspect,
    inspection.export,
    inspection.replay,
    inspection.report,
):
    app.command()(inspection_command)


@app.command()
def simulate(
    experiment: Experiment,
    out: Out,
    seed: Seed = None,
    runs: Runs = None,
    set_: Set = None,
    figure_format: Format = "png",
    workers: Workers = None,
    ray: Ray = None,
) -> None:
    """Let learners live in a task, with no evolution."""
    with working(out, ray) as display:
        result = evoplastic.simulate(
            experiment,
            out,
            seed=seed,
            runs=runs,
            overrides=parse_assignments(set_ or []),
            figure_format=figure_format,
            callbacks=[display],
            workers=workers,
            ray=ray,
        )
    _print_result(result, out)


@app.command()
def reproduce(
    paper: Annotated[str, Argument(help="A paper that `evoplastic list` names, or file.py:Class.")],
    out: Out,
    quick: Annotated[bool, Option("--quick", help="Use fewer or shorter runs.")] = False,
    seed: Annotated[int, Option(metavar="N", help="Every random number derives from this.")] = 1,
    set_: Set = None,
    figure_format: Format = "png",
    workers: Workers = None,
    ray: Ray = None,
    json: Json = False,
) -> None:
    """Test a paper's claims, and write them with their data and figures."""
    with working(out, ray) as display:
        result = evoplastic.reproduce(
            paper,
            out,
            quick=quick,
            seed=seed,
            overrides=parse_assignments(set_ or []),
            figure_format=figure_format,
            callbacks=[display],
            workers=workers,
            ray=ray,
        )
    if json:
        output.print_json(vars(result))
    else:
        _print_result(result, out)


@app.command()
def slurm(
    experiment: Experiment,
    out: Out,
    nodes: Annotated[int, Option(metavar="N", help="Nodes to ask for.")] = 1,
    cpus: Annotated[int, Option(metavar="N", help="Cores on each node.")] = 8,
    time: Annotated[str, Option(metavar="LIMIT", help="After this, the job requeues.")] = "4:00:00",
    sbatch: Annotated[
        list[str] | None, Option(metavar="OPTION", help="As in --sbatch=--mem=8G. Repeatable.")
    ] = None,
    seed: Seed = None,
    runs: Runs = None,
    set_: Set = None,
    workers: Workers = None,
) -> None:
    """Print a batch script that runs an experiment on a SLURM cluster."""
    with tasks_print_to_stderr():
        script = evoplastic.batch_script(
            experiment,
            out,
            nodes=nodes,
            cpus=cpus,
            time=time,
            sbatch=sbatch or [],
            seed=seed,
            runs=runs,
            overrides=parse_assignments(set_ or []),
            workers=workers,
        )
    print_file(script)


@app.command()
def check_task(
    task: Annotated[str, Argument(help="Anything that task.name takes, or an experiment.")],
    set_: Set = None,
    json: Json = False,
) -> None:
    """Test a task's shapes, finite scores and determinism."""
    with tasks_print_to_stderr():
        checks = evoplastic.check_task(task, parse_assignments(set_ or []))
    if json:
        output.print_json({"checks": list(map(vars, checks))})
    else:
        for check in checks:
            print(f"{'ok    ' if check.passed else 'FAILED'}  {check.name}")
            print(f"        {check.problem}\n" if check.problem else "", end="")
    raise typer.Exit(0 if all(check.passed for check in checks) else 1)


def _print_result(result: Any, folder: Path) -> None:
    if isinstance(result, evoplastic.Reproduction):
        output.print_claims(result.claims)
        if result.quick:
            print("This was a quick reproduction, with fewer or shorter runs than the full one.")
        note(f"Claims, data and figures are in {folder}.")
    elif isinstance(result, evoplastic.Simulation):
        print(result.summary)
        note(f"Wrote to {folder}: {', '.join(file.name for file in result.files)}")
    else:
        output.print_runs(evoplastic.summarise(result))
        next_steps = (command(verb, folder) for verb in ("inspect", "replay", "report"))
        note("\n  ".join(["\nLook at the champion:", *next_steps]))
