"""What a report says, section by section."""

import contextlib
import dataclasses
import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic.common.errors import EvoplasticError, failure_text
from evoplastic.common.text import Listing, cell_text
from evoplastic.execution.pools import Resources
from evoplastic.execution.workers import Workers
from evoplastic.experiment.condition import workers_for
from evoplastic.probes.controls import run_controls
from evoplastic.probes.lineage import trace_lineage
from evoplastic.probes.pruning import TOLERANCE, pruned
from evoplastic.probes.replay import Stage, stage
from evoplastic.probes.variants import score_variants
from evoplastic.report import evolution, listings
from evoplastic.report.film import Film
from evoplastic.report.learning import draw_rivals, plot_learning
from evoplastic.report.lifetime import POOLED_LIFETIMES, lifetime_findings
from evoplastic.report.lineage import plot_descent, plot_family_tree
from evoplastic.report.network import plot_network
from evoplastic.report.style import PALETTE, styled, whole_figure
from evoplastic.report.view import trace_of, view_of
from evoplastic.results.genome import Genome, wiring_of
from evoplastic.results.runs import Run
from evoplastic.settings.overrides import flattened

_WEIGHTS = "Each layer's weights through the lifetime"
_PRUNING_SECONDS = 8.0
_MAX_SLOW_LIFETIMES = 100  # For each control, in a task that is not compiled.
_MAX_CONDITIONS = 12  # Side by side in the table of settings.


@dataclass(frozen=True)
class Picture:
    """A figure, with the name of its file."""

    name: str
    figure: Figure
    caption: str


@dataclass
class Section:
    """The parts under one heading, in the order in which they are shown."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    film: Film | None = None
    first_trial: int = 0
    """Where the film's player starts."""
    pictures: list[Picture] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)
    """Preformatted, by title."""

    def draw(self, name: str, figure: Figure | Axes, caption: str) -> None:
        """Add a picture."""
        self.pictures.append(Picture(name, whole_figure(figure), caption))


@dataclass
class Contents:
    """A report, before it becomes HTML."""

    resources: Resources
    title: str = ""
    description: str = ""
    sections: list[Section] = field(default_factory=list)
    _fitness_axes: list[Axes] = field(default_factory=list)

    @styled()
    def add_runs(self, runs: list[Run], summary: Any, chosen: Run) -> None:
        """All runs, and the champion of one."""
        self._name(runs[0].settings)
        self._results(runs, summary)
        if chosen.generations:
            self._evolution(runs)
            self._champion(chosen.champion, chosen)
        self._settings({run.condition: run.settings for run in runs})

    @styled()
    def add_genome(self, genome: Genome) -> None:
        """A genome without its run."""
        self._name(genome.experiment)
        self._champion(genome, None)
        self._settings({"": genome.experiment})

    def figures(self) -> dict[str, Figure]:
        """Every picture by name."""
        return {p.name: p.figure for section in self.sections for p in section.pictures}

    def _name(self, settings: dict[str, Any]) -> None:
        self.title = str(settings.get("name", "genome"))
        self.description = str(settings.get("description", ""))

    def _section(self, title: str, *paragraphs: str) -> Section:
        self.sections.append(Section(title, list(paragraphs)))
        return self.sections[-1]

    def _results(self, runs: list[Run], summary: dict[str, Any]) -> None:
        finished = sum(run.status == "finished" for run in runs)
        section = self._section(
            "Results",
            f"Finished runs: {finished} of {len(runs)}. Selection sees training fitness, and "
            "validation lifetimes choose the champion. Its test score, from lifetimes that chose "
            "nothing, is the one to report.",
            *listings.warning_text(summary),
        )
        if len(runs) > 1 and any(row["runs"] for row in summary["conditions"]):
            caption = "Boxes span the quartiles. Each dot is a run."
            section.draw("test-scores", evolution.plot_test_scores(runs), caption)
        of_runs, *of_conditions = listings.of_runs(summary)
        section.listings = [*of_conditions, of_runs]

    def _evolution(self, runs: list[Run]) -> None:
        section, found = self._section("Evolution"), evolution.histories(runs)
        if sum(map(len, found.values())) < sum(run.generations > 0 for run in runs):
            section.paragraphs.append(
                f"The curves show up to {evolution.MAX_RUNS} runs of each of the first "
                f"{len(PALETTE)} conditions."
            )
        caption = "Training fitness is what selection saw. Validation shows what was learned."
        section.draw("fitness", ax := evolution.draw_fitness(found), caption)
        if all(run.settings["task"] == runs[0].settings["task"] for run in runs):
            self._fitness_axes.append(ax)
        if networks := evolution.of_networks(found):
            caption = "The population's mean numbers of neurons. Outputs count as standard."
            section.draw("neurons", evolution.draw_neurons(networks), caption)

    def _champion(self, genome: Genome, run: Run | None) -> None:
        origin = listings.origin_text(genome.origin.table(), run.name if run else None)
        section = self._section("Champion", *origin)
        section.texts["The genome in words"], has_parts = genome.summary()["explanation"], False
        with _noting_failure(section):
            section.texts["The genome in words"] = genome.explain()
            if wiring_of(genome):
                caption = "At birth. Blue weights are positive, and red ones negative."
                section.draw("network", plot_network(genome), caption)
                has_parts = bool(genome.encoding.parts(genome.genes))
        behaviour, workers = self._section("Behaviour"), None
        with contextlib.ExitStack() as stack:
            with _noting_failure(behaviour):
                staged = stage([genome], {"test.lifetimes": 1})
                if view_of(staged.condition).pools_lifetimes:
                    staged = stage([genome], {"test.lifetimes": POOLED_LIFETIMES})
                pool = stack.enter_context(workers_for(self.resources, staged.condition))
                _behaviour(behaviour, staged, pool)
                workers = pool
            if workers:
                with _noting_failure(learning := Section("Does it learn?")):
                    self._learning(learning, genome, workers)
                self.sections.insert(self.sections.index(section), learning)
            if workers and has_parts:
                with _noting_failure(section):
                    _pruned(section, genome, workers)
            if run and run.individual()["parents"]:
                with _noting_failure(lineage := self._section("Lineage")):
                    _lineage(lineage, run, workers)

    def _learning(self, section: Section, genome: Genome, workers: Workers) -> None:
        staged = stage([genome])
        if not staged.condition.task.compiled:
            staged = dataclasses.replace(staged, seeds=staged.seeds[:_MAX_SLOW_LIFETIMES])
        controls = run_controls(staged, workers)
        section.paragraphs.append(controls.conclusion())
        section.listings.append(listings.of_controls(controls))
        if controls.curves:
            caption = "Reward through a lifetime. The legend gives each one's mean score."
            section.draw("learning", plot_learning(controls), caption)
        if variants := score_variants([genome], workers):
            section.listings.append(listings.of_variants(variants))
        for ax in self._fitness_axes:
            draw_rivals(ax, controls.rivals)

    def _settings(self, conditions: dict[str, dict[str, Any]]) -> None:
        tables = {
            name: flattened(table | {"start_from": len(table.get("start_from", []))})
            for name, table in conditions.items()
        }
        shown = list(tables)[:_MAX_CONDITIONS]
        shared, varied = [], []
        for key in {key: None for table in tables.values() for key in table}:
            values = {n: json.dumps(t.get(key), ensure_ascii=False) for n, t in tables.items()}
            if len(set(values.values())) == 1:
                shared.append([key, values[shown[0]]])
            else:
                varied.append([key, *(values[name] for name in shown)])
        section = self._section("Settings")
        if varied:
            which = "" if len(shown) == len(tables) else f" (the first {len(shown)} conditions)"
            section.listings.append(Listing(f"What differs{which}", ["setting", *shown], varied))
        section.listings.append(Listing("All settings", ["setting", "value"], shared))


@contextlib.contextmanager
def _noting_failure(section: Section) -> Iterator[None]:
    """A task whose code is gone or broken must not cost the rest of the report."""
    try:
        yield
    except Exception as error:
        reason = str(error) if isinstance(error, EvoplasticError) else failure_text(error)
        section.paragraphs.append(
            note := f"A part is left out, because the task could not be replayed. {reason}"
        )
        warnings.warn(f"{section.title}: {note}", stacklevel=1)


def _behaviour(section: Section, staged: Stage, workers: Workers) -> None:
    replay = staged.play(workers)
    trace, findings = trace_of(replay), lifetime_findings(replay)
    score = cell_text(float(replay.scores[0, 0]))
    section.paragraphs.append(f"Its first test lifetime, which scores {score}.")
    if trace.film:
        section.first_trial = trace.around_first_move(8).start
        with _noting_failure(section):
            section.film = trace.film(trace.span(None))
    for name, figure in findings.figures.items():
        own = {"lifetime": f"The lifetime, {trace.unit} by {trace.unit}", "weights": _WEIGHTS}
        caption = own.get(name, name)
        section.draw(name, figure, f"{caption.replace('_', ' ').capitalize()}.")
    if findings.figures.keys() - {"lifetime", "weights"}:
        section.texts["In numbers"] = findings.summary


def _pruned(section: Section, genome: Genome, workers: Workers) -> None:
    try:
        lean = pruned(genome, workers, seconds=_PRUNING_SECONDS)
    except TimeoutError:
        section.paragraphs.append("Pruning takes too long for a report. See inspect --pruned.")
        return
    after, before = map(cell_text, (lean.origin.test_score, lean.origin.unpruned_test_score))
    caption = (
        f"Pruned of what the score does not need, to within {TOLERANCE:.0%}. "
        f"Its test score is {after}, against {before}."
    )
    section.draw("pruned-network", plot_network(lean), caption)


def _lineage(section: Section, run: Run, workers: Workers | None) -> None:
    lineage = trace_lineage(run, None, workers)
    section.paragraphs += listings.lineage_text(lineage.summary())
    section.draw("descent", plot_descent(lineage), "The champion's line of descent.")
    section.draw("family-tree", plot_family_tree(run), "Branches that died out are left out.")
    section.listings.append(listings.of_jumps(lineage.jumps))
