"""What is shown of each task among flowers."""

import dataclasses
import functools

import numpy as np

from evoplastic import Findings, View
from evoplastic.common.tables import Tables, row_count, select_rows
from evoplastic.models.bees.figures import foraging_findings
from evoplastic.models.bees.film import flight_film
from evoplastic.models.bees.learners.genes import COLOURS, VISUAL_SYNAPSES
from evoplastic.models.bees.learners.predictive_hebbian import reward
from evoplastic.probes.replay import Recording
from evoplastic.report.trace import Choices, LifetimeTrace, Signals, changing, network_trace


class _FlowerView(View):
    def findings(self, tables: Tables) -> Findings:
        return foraging_findings(tables)


class FieldView(_FlowerView):
    """Preferences, the weights on each landing, and a film of the flight."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        trace = _landings(recording)
        return dataclasses.replace(trace, film=functools.partial(flight_film, recording, trace))


class RobotView(View):
    """Preferences and weights, always labelled as those of a simulation."""

    def findings(self, tables: Tables) -> Findings:
        return foraging_findings(tables, title="Simulated robot")

    def trace(self, recording: Recording) -> LifetimeTrace:
        return _landings(recording)


class FlowerChoiceView(_FlowerView):
    """Each visit, with the weights after it and the prediction error that changed them."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        task, visits = recording.task, recording.lifetime.tables["visits"]
        bee = task.controller.evolved(task.encoding, recording.genes).chooser()
        time = np.arange(row_count(visits))
        weights = {colour: visits[f"weight_{colour}"] for colour in ("blue", "yellow")}
        fresh = (visits["visit"] if task.settings.forget else time) == 0
        before = np.where(fresh, bee.initial_weight, np.roll(list(weights.values()), 1, axis=1))
        error = reward(bee, visits["nectar"]) - np.where(visits["colour"] == "blue", *before)
        table = visits | {"prediction_error": error}
        return LifetimeTrace(
            table,
            table,
            "visit",
            choices=_choices(recording),
            weights=changing("Weight", time, weights),
            modulation=Signals("Prediction error", time, {"reward − weight": error}),
        )


class NetworkFlowersView(_FlowerView):
    """Each visit, over the network's updates."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        visits, updates = recording.lifetime.tables["visits"], recording.lifetime.traces["updates"]
        trial_of = np.arange(row_count(updates)) // recording.task.settings.updates
        trace = network_trace(recording, visits, trial_of)
        return dataclasses.replace(trace, choices=_choices(recording))


def _choices(recording: Recording) -> Choices:
    """The colours visited, against the colour that holds kind A's nectar."""
    visits, nectar = recording.lifetime.tables["visits"], recording.task.settings.nectar()
    odds = "" if nectar.probabilities[0] == 1 else f" (p = {nectar.probabilities[0]:.2g})"
    label = f"flowers with {nectar.volumes[0]:g} µl{odds}"
    chosen = np.argmax(visits["colour"][:, np.newaxis] == np.array(COLOURS), axis=1)
    options = list(COLOURS[: max(2, chosen.max() + 1)])
    return Choices(options, chosen, visits["swapped"].astype(int), label)


def _landings(recording: Recording) -> LifetimeTrace:
    """For a bee or a robot: its weights and its output P on each landing."""
    visits, steps = recording.lifetime.tables["visits"], recording.lifetime.traces["steps"]
    landings, time = select_rows(steps, steps["landed"]), np.arange(row_count(visits))
    weights = {name: landings[f"weight_{name}"] for name in VISUAL_SYNAPSES}
    return LifetimeTrace(
        visits,
        steps,
        choices=_choices(recording),
        weights=changing("Weight on landing", time, weights),
        modulation=Signals("Prediction error", time, {"P on landing": landings["output"]}),
    )
