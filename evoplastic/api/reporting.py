"""Write the HTML report."""

from pathlib import Path

from evoplastic.api.inspection import summarise
from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, user_path, write_file
from evoplastic.common.outputs import figure_kind, output_path
from evoplastic.execution.pools import Resources
from evoplastic.report.page import Contents, render
from evoplastic.report.view import Findings
from evoplastic.results.targets import Target, as_runs, choose_run, genome_path, load_genome


def write_report(
    target: Target,
    out: FileName | None = None,
    *,
    run: str | None = None,
    size: int | None = None,
    figures: FileName | None = None,
    figure_format: str = "png",
    workers: int | None = None,
) -> Path:
    """Write one HTML file, which works offline, for a run, a study or a genome.

    Args:
        target: An output folder, a log, a genome file or a shipped genome's name.
        out: The file. By default `report.html` in an output folder, and else named after the
            target.
        run: The name of one run of a study. By default, the best, as in `load_genome`.
        size: The size of one of a discovery's `rules`, to take in place of the champion.
        figures: A folder in which each figure is saved as well.
        figure_format: `png`, `svg` or `pdf`.
        workers: How many threads or processes to use. By default, one for each core.

    Returns:
        The file that was written.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.write_report("maze").name
        'report.html'
    """
    resources = Resources(workers)
    figure_format = figure_kind(figure_format)
    is_genome = genome_path(target) is not None

    if out is None:
        out = _default_report_path(target, is_genome)
    path = output_path(out, ".html", ".htm")
    if figures is not None and user_path(figures).is_file():
        raise UserError(f"{figures} is a file. The figures need a folder.")

    contents = Contents(resources)
    if is_genome:
        contents.add_genome(load_genome(target, run=run, size=size))
    else:
        runs = as_runs(target)
        chosen_run = choose_run(runs, run)
        contents.add_runs(runs, summarise(runs), chosen_run, size)

    write_file(path, render(contents))
    if figures is not None:
        Findings(figures=contents.figures()).write(user_path(figures), figure_format)
    return path


def _default_report_path(target: Target, is_genome: bool) -> Path:
    """`report.html` inside an output folder, and else the target's name with `.html`."""
    path = user_path(target)
    # A shipped genome may have the name of a folder that holds no run.
    if path.is_dir() and not is_genome:
        return path / "report.html"
    return path.with_suffix(".html")
