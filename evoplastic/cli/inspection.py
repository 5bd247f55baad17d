"""The commands that look at what has been stored."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import evoplastic
from evoplastic.cli import output
from evoplastic.cli.display import command, follow_progress, note, tasks_print_to_stderr
from evoplastic.cli.options import Format, Individual, Json, RunName, Seed, Set, Target, Workers
from evoplastic.common.errors import UserError
from evoplastic.common.files import user_path
from evoplastic.common.outputs import FIGURE_ENDINGS, figure_kind, figure_path, output_path
from evoplastic.common.text import table_text
from evoplastic.settings.overrides import parse_assignments

Pruned = Annotated[bool, Option("--pruned", help="Drop what the score does not need.")]


def _file(text: str) -> Any:
    return Option(metavar="FILE", help=text)


def inspect(
    target: Target,
    run: RunName = None,
    individual: Individual = None,
    lineage: Annotated[
        bool, Option("--lineage", help="Show its line of descent, and the jumps in score.")
    ] = False,
    compare: Annotated[
        str | None, Option(metavar="OTHER", help="Compare with an id of this run, or a target.")
    ] = None,
    pruned: Pruned = False,
    variants: Annotated[
        bool, Option("--variants", help="Test every champion in each variant of the task.")
    ] = False,
    follow: Annotated[
        bool, Option("--follow", help="Show a live study's progress until it ends.")
    ] = False,
    decode: Annotated[
        bool, Option("--decode", help="Run the code of an encoding that is not built in.")
    ] = False,
    network: Annotated[Path | None, _file("Draw its network: .png, .svg or .pdf.")] = None,
    tree: Annotated[Path | None, _file("Draw the run's family tree.")] = None,
    csv: Annotated[Path | None, _file("Write the table by condition.")] = None,
    json: Json = False,
) -> None:
    """Show runs, finished or live, and explain a genome and its descent."""
    _check_files({network: FIGURE_ENDINGS, tree: FIGURE_ENDINGS})
    if follow:
        follow_progress(user_path(target))
    with tasks_print_to_stderr():
        who: dict[str, Any] = {"run": run, "individual": individual}
        document = evoplastic.inspect(target, **who, csv=csv, decode=decode)
        who["run"] = document.get("shown_run", run)
        lean = evoplastic.prune(target, **who) if pruned else None
        if lean:
            document["pruned"] = lean.summary(decode=True)
        if lineage:
            document["lineage"] = evoplastic.lineage(target, **who).summary()
        if variants:
            document["variants"] = evoplastic.compare_variants(target)
        if compare is not None:
            other = int(compare) if compare.isdecimal() and len(compare) < 19 else compare
            document["comparison"] = evoplastic.compare(target, other, **who)
        if network:
            genome = lean or evoplastic.load_genome(target, **who)
            evoplastic.save_figure(evoplastic.plot_network(genome), network)
        if tree:
            evoplastic.save_figure(evoplastic.plot_family_tree(target, run=who["run"]), tree)
    (output.print_json if json else output.print_inspection)(document)
    _say_written(network, tree, csv)


def export(
    target: Target,
    out: Annotated[Path, _file("A genome file (.json), or decoded arrays (.npz).")],
    run: RunName = None,
    individual: Individual = None,
    pruned: Pruned = False,
) -> None:
    """Write the champion, or another individual, as JSON or as NumPy arrays."""
    _check_files({out: (".json", ".npz")})
    genome = evoplastic.load_genome(target, run=run, individual=individual)
    with tasks_print_to_stderr():
        evoplastic.export(evoplastic.prune(genome) if pruned else genome, out)
    advice = f". Replay it with:\n  {command('replay', out)}" * (out.suffix.lower() == ".json")
    note(f"Wrote {out}{advice}")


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
    lesion: Annotated[
        list[str] | None,
        Option(metavar="PART", help="Switch off plasticity, an input or another part. Repeatable."),
    ] = None,
    controls: Annotated[
        bool,
        Option("--controls", help="Does it learn? Also score it without plasticity or reward."),
    ] = False,
    run: RunName = None,
    individual: Individual = None,
    last_generation: Annotated[
        bool, Option("--last-generation", help="Replay the run's whole last generation.")
    ] = False,
    trials: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="The trials to list, draw and film, or all.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the first lifetime's tables and figures.")
    ] = None,
    figure_format: Format = "png",
    trace: Annotated[Path | None, _file("Write its trace: .csv or .h5.")] = None,
    gif: Annotated[Path | None, _file("Film it, if its task has a film.")] = None,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Let a champion live again, in its own world or another."""
    _check_files({trace: (".csv", ".h5"), gif: (".gif",)})
    shown, kind, description = _parse_trials(trials), figure_kind(figure_format), ""
    if controls and last_generation:
        raise UserError("--controls is for one genome, so leave out --last-generation.")
    with tasks_print_to_stderr():
        result = evoplastic.replay(
            target,
            lifetimes=lifetimes,
            seed=seed,
            overrides=parse_assignments(set_ or []),
            clamp=parse_assignments(clamp or []),
            lesions=lesion or [],
            run=run,
            individual=individual,
            last_generation=last_generation,
            workers=workers,
        )
        if gif:
            evoplastic.animate(result, gif, trials=shown)
        if out or not json:
            description = evoplastic.show_lifetime(result, out, trials=shown, figure_format=kind)
        if trace:
            evoplastic.save_trace(result, trace)
        found = evoplastic.controls(result, workers=workers) if controls else None
        if found and out and found.curves:
            figure = evoplastic.plot_learning(found)
            evoplastic.save_figure(figure, figure_path(user_path(out), "learning", kind))
        verdict = "" if json or not found else output.controls_text(found)
    scores = result.scores.ravel().tolist()
    summary = {"mean": result.mean, "sd": result.sd, "lifetimes": result.lifetimes}
    if json:
        more = {"controls": found.means, "conclusion": found.conclusion()} if found else {}
        output.print_json({**summary, **more, "scores": scores})
    else:
        print(
            table_text([*summary, "worst", "best"], [[*summary.values(), min(scores), max(scores)]])
        )
        print(f"\nThe first lifetime: {description}{verdict}")
    _say_written(out, trace, gif)


def report(
    target: Target,
    out: Annotated[Path | None, _file("By default, report.html in the output folder.")] = None,
    run: RunName = None,
    figures: Annotated[
        Path | None, Option(metavar="DIR", help="Also save each figure in this folder.")
    ] = None,
    figure_format: Format = "png",
    workers: Workers = None,
) -> None:
    """Write one HTML file that shows a run, a study or a genome."""
    with tasks_print_to_stderr():
        page = evoplastic.write_report(
            target, out, run=run, figures=figures, figure_format=figure_format, workers=workers
        )
    _say_written(page, figures)


def _check_files(endings: dict[Path | None, tuple[str, ...]]) -> None:
    """Refuse a wrong name before any work."""
    for path, allowed in endings.items():
        if path:
            output_path(path, *allowed)


def _say_written(*paths: Path | None) -> None:
    if written := [str(path) for path in paths if path]:
        note(f"Wrote {', '.join(written)}")


def _parse_trials(text: str | None) -> range | None:
    """`all`, one trial, or `FIRST-LAST`."""
    if text is None:
        return None
    if text.lower() == "all":
        return range(sys.maxsize)
    found = re.fullmatch(r"(\d{1,12})(?:[-–:](\d{1,12}))?", text.strip())
    if not found or int(found[1]) > int(found[2] or found[1]):
        raise UserError(f"--trials: must be FIRST-LAST, as in 40-59, or all, not {text!r}.")
    return range(int(found[1]), int(found[2] or found[1]) + 1)
