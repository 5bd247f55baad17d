"""Show a replay's first lifetime: as text, as files, or as a film."""

from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, user_path, write_file
from evoplastic.common.outputs import figure_kind, output_path
from evoplastic.common.spelling import file_ending
from evoplastic.common.tables import write_csv
from evoplastic.evolution.simulation import lifetime_tables
from evoplastic.probes.replay import Replay, first_lifetime
from evoplastic.report.film import gif_bytes
from evoplastic.report.lifetime import lifetime_findings
from evoplastic.report.narration import narrate
from evoplastic.report.trace import Trials
from evoplastic.report.view import trace_of
from evoplastic.store.folder import Folder
from evoplastic.store.results import serialise_result

_GIF_TRIALS = 16


def show_lifetime(
    replay: Replay,
    out: FileName | None = None,
    *,
    trials: Trials = None,
    figure_format: str = "png",
) -> str:
    """Return a replay's first lifetime as text: a chart of its choices, and a row for each trial.

    Args:
        replay: What `replay` returned.
        out: A folder in which to write its tables, its figures and `lifetime.h5`.
        trials: A range of trials, counted from zero. By default, the first ten have rows.
        figure_format: `png`, `svg` or `pdf`.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> "high reward" in evoplastic.show_lifetime(replay, "lifetime", trials=range(45, 55))
        True
    """
    figure_format = figure_kind(figure_format)
    narration = narrate(trace_of(replay), trials)

    if out is None:
        findings = lifetime_findings(replay, trials, draw=False)
    else:
        folder = user_path(out)
        Folder(folder).check_unused()
        findings = lifetime_findings(replay, trials)
        findings.write(folder, figure_format)
        save_trace(replay, folder / "lifetime.h5")

    # A summary starts with its condition's name, which says nothing in a replay.
    summary = findings.summary.removeprefix("replay: ")
    return "\n\n".join(text for text in (summary, narration) if text)


def save_trace(replay: Replay, out: FileName) -> None:
    """Write what happened in each step of a replay's first lifetime.

    Args:
        replay: What `replay` returned.
        out: A `.csv` file for the finest record, or a new `.h5` file for all records.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> evoplastic.save_trace(replay, "trace.csv")
    """
    path = output_path(out, ".csv", ".h5")

    if file_ending(path) == ".h5":
        lifetime = first_lifetime(replay).lifetime
        write_file(path, serialise_result({}, lifetime_tables(lifetime), lifetime.traces))
        return

    steps = trace_of(replay).steps
    if not steps:
        raise UserError(f"The task {replay.task_name} records nothing but its fitness.")
    write_csv(path, steps)


def animate(replay: Replay, out: FileName, *, trials: Trials = None) -> None:
    """Write a GIF of the world beside the network's activity, if the task's view has a film.

    Args:
        replay: What `replay` returned.
        out: A file that ends in `.gif`. It has at most 600 frames.
        trials: A range of trials. By default 16, during which the reward moves.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> evoplastic.animate(replay, "maze.gif", trials=range(50, 51))
    """
    path = output_path(out, ".gif")
    trace = trace_of(replay)
    if trace.film is None:
        raise UserError(f"The task {replay.task_name} has no film.")

    span = trace.around_first_move(_GIF_TRIALS) if trials is None else trace.span(trials)
    write_file(path, gif_bytes(trace.film(span)))
