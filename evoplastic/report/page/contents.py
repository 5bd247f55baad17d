"""What a report says, section by section."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic.common.text import Listing
from evoplastic.execution.pools import Resources
from evoplastic.report import evolution, listings
from evoplastic.report.page.champion import champion_sections
from evoplastic.report.page.rules import RulesSection
from evoplastic.report.page.section import Section
from evoplastic.report.style import figure_style
from evoplastic.report.summaries import StudySummary
from evoplastic.results.genome import Genome
from evoplastic.results.run import Run
from evoplastic.results.targets import load_genome
from evoplastic.settings.overrides import flatten_keys

_MAX_CONDITIONS_SIDE_BY_SIDE = 12  # In the table of settings.


@dataclass
class Contents:
    """A report, before it becomes HTML."""

    resources: Resources
    """The workers with which the champion is replayed."""
    title: str = ""
    description: str = ""
    sections: list[Section] = field(default_factory=list)

    @figure_style()
    def add_runs(
        self, runs: list[Run], summary: StudySummary, chosen_run: Run, size: int | None = None
    ) -> None:
        """Describe all runs, and the chosen one's champion, or else its rule of this `size`."""
        self._set_title(runs[0].settings)

        rules = None
        if size is not None or chosen_run.rules:
            rules = RulesSection(chosen_run, load_genome(chosen_run, size=size))
            self.sections.append(rules.section)

        self.sections.append(_results_section(runs, summary))

        if chosen_run.generations:
            section, fitness_axes = _evolution_section(runs)
            self.sections.append(section)

            # The rivals are scored in the champion's task, so they fit only curves from that task.
            is_one_task = all(run.settings["task"] == runs[0].settings["task"] for run in runs)
            is_mixed = any(run._has_other_tasks for run in runs)
            axes_for_rivals = fitness_axes if is_one_task and not is_mixed else None
            genome = load_genome(chosen_run, size=size)
            self.sections += champion_sections(
                genome, chosen_run, self.resources, axes_for_rivals, rules
            )

        self.sections.append(_settings_section({run.condition: run.settings for run in runs}))

    @figure_style()
    def add_genome(self, genome: Genome) -> None:
        """Describe a genome that comes without its run."""
        self._set_title(genome.experiment)
        self.sections += champion_sections(genome, None, self.resources, None)
        self.sections.append(_settings_section({"": genome.experiment}))

    def figures(self) -> dict[str, Figure]:
        """Return every figure by its name."""
        figures = {}
        for section in self.sections:
            for picture in section.pictures:
                figures[picture.name] = picture.figure
        return figures

    def _set_title(self, settings: Mapping[str, object]) -> None:
        self.title = str(settings.get("name", "genome"))
        self.description = str(settings.get("description", ""))


def _results_section(runs: list[Run], summary: StudySummary) -> Section:
    """The test scores, by condition and by run."""
    finished_runs = [run for run in runs if run.status == "finished"]
    introduction = (
        f"Finished runs: {len(finished_runs)} of {len(runs)}. Selection sees training fitness, and "
        "validation lifetimes choose the champion. Its test score, from lifetimes that chose "
        "nothing, is the one to report."
    )
    section = Section("Results", [introduction, *listings.warning_lines(summary)])

    has_test_scores = any(condition["runs"] for condition in summary["conditions"])
    if len(runs) > 1 and has_test_scores:
        caption = "Boxes span the quartiles. Each dot is a run."
        section.add_picture("test-scores", evolution.plot_test_scores(runs), caption)

    # The table of runs may be long, so it comes last.
    runs_listing, *study_listings = listings.study_listings(summary)
    section.listings = [*study_listings, runs_listing]
    return section


def _evolution_section(runs: list[Run]) -> tuple[Section, Axes]:
    """The curves over generations. Returns the section, and the axes of its fitness curves."""
    section = Section("Evolution")
    histories = evolution.load_histories(runs)

    started_runs = [run for run in runs if run.generations]
    shown_runs = sum(len(tables) for tables in histories.values())
    if shown_runs < len(started_runs):
        section.paragraphs.append(
            f"The curves show up to {evolution.MAX_RUNS} runs of each of the first "
            f"{evolution.MAX_CONDITIONS} conditions."
        )

    fitness_axes = evolution.draw_fitness(histories)
    caption = "Training fitness is what selection saw. Validation shows what was learned."
    section.add_picture("fitness", fitness_axes, caption)

    network_histories = evolution.with_neuron_counts(histories)
    if network_histories:
        caption = "The population's mean numbers of neurons. Outputs count as standard."
        section.add_picture("neurons", evolution.draw_neurons(network_histories), caption)

    return section, fitness_axes


def _settings_section(settings_by_condition: dict[str, dict[str, Any]]) -> Section:
    """The settings in which the conditions differ, and those that they share."""
    flat_settings = {}
    all_keys: dict[str, None] = {}  # A set that keeps its order.
    for condition, settings in settings_by_condition.items():
        # The genomes to start from are too long to list, so they are counted.
        founders = len(settings.get("start_from", []))
        flat_settings[condition] = flatten_keys(settings | {"start_from": founders})
        all_keys.update(dict.fromkeys(flat_settings[condition]))

    shared_rows = []
    differing_rows = []
    for key in all_keys:
        values = []
        for settings in flat_settings.values():
            values.append(json.dumps(settings.get(key), ensure_ascii=False))

        if len(set(values)) == 1:
            shared_rows.append([key, values[0]])
        else:
            differing_rows.append([key, *values[:_MAX_CONDITIONS_SIDE_BY_SIDE]])

    section = Section("Settings")
    if differing_rows:
        conditions = list(flat_settings)[:_MAX_CONDITIONS_SIDE_BY_SIDE]
        title = "What differs"
        if len(conditions) < len(flat_settings):
            title += f" (the first {len(conditions)} conditions)"
        section.listings.append(Listing(title, ["setting", *conditions], differing_rows))

    section.listings.append(Listing("All settings", ["setting", "value"], shared_rows))
    return section
