"""The commands. Each is one call into the public API, which loads only when it is made."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import evoplastic
from evoplastic.cli import output
from evoplastic.cli.display import command, note, tasks_print_to_stderr, working
from evoplastic.common.overrides import parse_assignments

app = typer.Typer(
    help="Evolve plastic network controllers: agents that learn within their lifetime.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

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


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"evoplastic {evoplastic.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_(json: Json = False) -> None:
    """List the experiments, tasks, genomes and papers."""
    (output.print_json if json else output.print_catalogue)(evoplastic.catalogue())


@app.command()
def new(experiment: Experiment, set_: Set = None) -> None:
    """Print a commented experiment file to start from."""
    with tasks_print_to_stderr():
        text = evoplastic.new_experiment(experiment, parse_assignments(set_ or []))
    print(text, end="")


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
    workers: Workers = None,
    ray: Ray = None,
) -> None:
    """Finish what is missing in an output folder, or extend it."""
    given = {"search.generations": generations, "runs": runs}
    overrides = parse_assignments(set_ or []) | {k: v for k, v in given.items() if v is not None}
    with working(folder, ray) as display:
        result = evoplastic.resume(
            folder, overrides=overrides, callbacks=[display], workers=workers, ray=ray
        )
    _print_result(result, folder)


@app.command()
def inspect(
    target: Target,
    run: RunName = None,
    individual: Individual = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write the table by condition.")
    ] = None,
    json: Json = False,
) -> None:
    """Show runs, finished or live, and explain a genome."""
    document = evoplastic.inspect(target, run=run, individual=individual, csv=csv)
    if json:
        output.print_json(document)
        return
    if "runs" in document:
        output.print_runs(document)
        print()
    if "origin" in document:
        output.print_genome(document)


@app.command()
def export(
    target: Target,
    out: Annotated[Path, Option(metavar="FILE", help="The genome file to write.")],
    run: RunName = None,
    individual: Individual = None,
) -> None:
    """Write the champion, or another individual, as JSON."""
    evoplastic.export(target, out, run=run, individual=individual)
    note(f"Wrote {out}. Replay it with:\n  {command('replay', out)}")


@app.command()
def replay(
    target: Target,
    lifetimes: Annotated[
        int | None, Option(metavar="N", help="Lifetimes for each genome. By default, as tested.")
    ] = None,
    seed: Seed = None,
    set_: Set = None,
    clamp: Annotated[
        list[str] | None, Option(metavar="GENE=VALUE", help="Fix a gene. Repeatable.")
    ] = None,
    run: RunName = None,
    individual: Individual = None,
    last_generation: Annotated[
        bool, Option("--last-generation", help="Replay the run's whole last generation.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the first lifetime's tables and figures.")
    ] = None,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Let a champion live again, in its own world or another."""
    with tasks_print_to_stderr():
        result = evoplastic.replay(
            target,
            lifetimes=lifetimes,
            seed=seed,
            overrides=parse_assignments(set_ or []),
            clamp=parse_assignments(clamp or []),
            run=run,
            individual=individual,
            last_generation=last_generation,
            workers=workers,
        )
        story = evoplastic.show_lifetime(result, out) if out or not json else ""
    scores = result.scores.ravel().tolist()
    summary = {"mean": result.mean, "sd": result.sd, "lifetimes": result.lifetimes}
    if out:
        note(f"Wrote the first lifetime to {out}.")
    if json:
        output.print_json({**summary, "scores": scores})
    else:
        output.print_table(
            [*summary, "worst", "best"], [[*summary.values(), min(scores), max(scores)]]
        )
        print(f"\nThe first lifetime\n{story}\n" if story else "", end="")


@app.command()
def simulate(
    experiment: Experiment,
    out: Out,
    seed: Seed = None,
    runs: Runs = None,
    set_: Set = None,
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
            callbacks=[display],
            workers=workers,
            ray=ray,
        )
    _print_result(result, out)


@app.command()
def reproduce(
    paper: Annotated[str, Argument(help="A paper that `evoplastic list` names.")],
    out: Out,
    quick: Annotated[bool, Option("--quick", help="Use fewer runs.")] = False,
    seed: Annotated[int, Option(metavar="N", help="Every random number derives from this.")] = 1,
    workers: Workers = None,
    ray: Ray = None,
    json: Json = False,
) -> None:
    """Test a paper's claims, and write them with their data and figures."""
    with working(out, ray) as display:
        result = evoplastic.reproduce(
            paper, out, quick=quick, seed=seed, callbacks=[display], workers=workers, ray=ray
        )
    if json:
        output.print_json(vars(result))
    else:
        _print_result(result, out)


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
            print("This was a quick reproduction, with fewer runs than the full one.")
        note(f"Claims, data and figures are in {folder}.")
    elif isinstance(result, evoplastic.Simulation):
        print(result.summary)
        note(f"Wrote to {folder}: {', '.join(file.name for file in result.files)}")
    else:
        output.print_runs(evoplastic.summarise(result))
        next_steps = (command(verb, folder) for verb in ("inspect", "replay"))
        note("\n  ".join(["\nLook at the champion:", *next_steps]))
