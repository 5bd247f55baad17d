"""What is shown of flower choice."""

import numpy as np

from evoplastic.common.tables import row_count
from evoplastic.controllers.predictive_hebbian import reward
from evoplastic.experiment.replay import Recording
from evoplastic.report.foraging import foraging_view
from evoplastic.report.foraging_story import flower_choices
from evoplastic.report.story import Signals, Story, changing
from evoplastic.tasks.flower_choice.task import FlowerChoice


def story(recording: Recording) -> Story:
    """Each visit, with the weights after it and the prediction error that changed them."""
    task, visits = recording.task, recording.lifetime.tables["visits"]
    assert isinstance(task, FlowerChoice)
    bee = task.controller.evolved(task.encoding, recording.genes).chooser()
    time = np.arange(row_count(visits))
    weights = {colour: visits[f"weight_{colour}"] for colour in ("blue", "yellow")}
    fresh = (visits["visit"] if task.settings.forget else time) == 0
    before = np.where(fresh, bee.initial_weight, np.roll(list(weights.values()), 1, axis=1))
    error = reward(bee, visits["nectar"]) - np.where(visits["colour"] == "blue", *before)
    table = visits | {"prediction_error": error}
    return Story(
        table,
        table,
        "visit",
        choices=flower_choices(recording),
        weights=changing("Weight", time, weights),
        modulation=Signals("Prediction error", time, {"reward − weight": error}),
    )


VIEW, STORY = foraging_view, story
