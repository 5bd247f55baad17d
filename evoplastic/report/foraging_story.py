"""One lifetime among flowers, visit by visit."""

import numpy as np

from evoplastic.common.tables import row_count, select_rows
from evoplastic.experiment.replay import Recording
from evoplastic.genomes.bee_genes import COLOURS, VISUAL_SYNAPSES
from evoplastic.report.story import Choices, Signals, Story, changing


def flower_choices(recording: Recording) -> Choices:
    """The colours visited, against the colour that holds kind A's nectar."""
    visits, nectar = recording.lifetime.tables["visits"], recording.task.settings.nectar()
    odds = "" if nectar.probabilities[0] == 1 else f" (p = {nectar.probabilities[0]:.2g})"
    label = f"flowers with {nectar.volumes[0]:g} µl{odds}"
    chosen = np.argmax(visits["colour"][:, np.newaxis] == np.array(COLOURS), axis=1)
    options = list(COLOURS[: max(2, chosen.max() + 1)])
    return Choices(options, chosen, visits["swapped"].astype(int), label)


def steering_story(recording: Recording) -> Story:
    """For a bee or a robot: its weights and its output P on each landing."""
    visits, steps = recording.lifetime.tables["visits"], recording.lifetime.traces["steps"]
    landings, time = select_rows(steps, steps["landed"]), np.arange(row_count(visits))
    weights = {name: landings[f"weight_{name}"] for name in VISUAL_SYNAPSES}
    return Story(
        visits,
        steps,
        choices=flower_choices(recording),
        weights=changing("Weight on landing", time, weights),
        modulation=Signals("Prediction error", time, {"P on landing": landings["output"]}),
    )
