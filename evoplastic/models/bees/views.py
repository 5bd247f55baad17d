"""The views of the flower tasks, which turn their records into figures, traces and films."""

import dataclasses
import functools

import numpy as np

from evoplastic import Findings, View
from evoplastic.common.tables import Array, Tables, row_count, select_rows
from evoplastic.models.bees.film import flight_film
from evoplastic.models.bees.findings import foraging_findings
from evoplastic.models.bees.learners.genes import COLOURS, NEUTRAL, VISUAL_SYNAPSES
from evoplastic.models.bees.learners.predictive_hebbian import nectar_reward
from evoplastic.models.bees.worlds.nectar import KIND_A
from evoplastic.networks.network import NetworkController
from evoplastic.probes.replay import Recording
from evoplastic.report.trace import Choices, LifetimeTrace, Signals, changing_signals, network_trace


class _FlowerView(View):
    """Summarises a simulation by its preferences and nectar."""

    def findings(self, tables: Tables) -> Findings:
        return foraging_findings(tables)


class FieldView(_FlowerView):
    """Preferences, the weights, and a film of the flight."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        trace = _landings_trace(recording)
        film = functools.partial(flight_film, recording, trace)
        return dataclasses.replace(trace, film=film)


class RobotView(View):
    """Preferences and weights, always labelled as those of a simulation."""

    def findings(self, tables: Tables) -> Findings:
        # The paper used a real robot, and our figures must not be taken for such results.
        return foraging_findings(tables, title="Simulated robot")

    def trace(self, recording: Recording) -> LifetimeTrace:
        return _landings_trace(recording)


class FlowerChoiceView(_FlowerView):
    """Each visit, with the weights after it and the prediction error that changed them."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        if _is_network(recording):
            return _network_visits_trace(recording, unit="visit")

        visits = recording.lifetime.tables["visits"]
        time = np.arange(row_count(visits))
        weights = {"blue": visits["weight_blue"], "yellow": visits["weight_yellow"]}
        errors = _prediction_errors(recording)

        table = visits | {"prediction_error": errors}
        return LifetimeTrace(
            trials=table,
            steps=table,
            unit="visit",
            choices=_choices(recording),
            weights=changing_signals("Weight", time, weights),
            modulation=Signals("Prediction error", time, {"reward − weight": errors}),
        )


class NetworkFlowersView(_FlowerView):
    """Each visit, over the network's updates."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        return _network_visits_trace(recording, unit="trial")


def _is_network(recording: Recording) -> bool:
    return isinstance(recording.task.controller, NetworkController)


def _network_visits_trace(recording: Recording, unit: str) -> LifetimeTrace:
    """Return the trace of a network that only picks colours. `unit` is the word for a visit."""
    visits = recording.lifetime.tables["visits"]
    update_count = row_count(recording.lifetime.traces["updates"])
    visit_of_update = np.arange(update_count) // recording.task.settings.updates

    trace = network_trace(recording, visits, visit_of_update)
    return dataclasses.replace(trace, unit=unit, choices=_choices(recording))


def _network_landings_trace(recording: Recording) -> LifetimeTrace:
    """Return the trace of a network that flies or drives, with its step beside each update."""
    lifetime = recording.lifetime
    update_count = row_count(lifetime.traces["updates"])
    step_of_update = np.arange(update_count) // recording.task.settings.updates
    steps = select_rows(lifetime.traces["steps"], step_of_update)

    trace = network_trace(recording, lifetime.tables["visits"], steps["trial"])
    return dataclasses.replace(trace, steps=steps | trace.steps, choices=_choices(recording))


def _landings_trace(recording: Recording) -> LifetimeTrace:
    """Return the trace of a bee or a robot, with its weights and its output P on each landing."""
    if _is_network(recording):
        return _network_landings_trace(recording)

    visits = recording.lifetime.tables["visits"]
    steps = recording.lifetime.traces["steps"]

    landings = select_rows(steps, steps["landed"])
    time = np.arange(row_count(visits))
    weights = {name: landings[f"weight_{name}"] for name in VISUAL_SYNAPSES}
    return LifetimeTrace(
        trials=visits,
        steps=steps,
        choices=_choices(recording),
        weights=changing_signals("Weight on landing", time, weights),
        modulation=Signals("Prediction error", time, {"P on landing": landings["output"]}),
    )


def _prediction_errors(recording: Recording) -> Array:
    """Return each visit's reward less the weight that Montague's bee had for its colour."""
    task = recording.task
    visits = recording.lifetime.tables["visits"]
    bee = task.controller.evolved(task.encoding, recording.genes).chooser()

    # The table has the weights after each visit, so a visit's prediction is in the row before.
    blue_before = np.roll(visits["weight_blue"], 1)
    yellow_before = np.roll(visits["weight_yellow"], 1)
    predictions = np.where(visits["colour"] == "blue", blue_before, yellow_before)

    predictions[0] = bee.initial_weight
    if task.settings.forget:
        predictions[visits["visit"] == 0] = bee.initial_weight

    return nectar_reward(bee, visits["nectar"]) - predictions


def _choices(recording: Recording) -> Choices:
    """Return the colours visited, beside the colour that holds kind A's nectar."""
    visits = recording.lifetime.tables["visits"]
    nectar = recording.task.settings.nectar()

    label = f"flowers with {nectar.volumes[KIND_A]:g} µl"
    probability = nectar.probabilities[KIND_A]
    if probability != 1:
        label += f" (p = {probability:.2g})"

    chosen = np.zeros(row_count(visits), np.int64)
    for number, colour in enumerate(COLOURS):
        chosen[visits["colour"] == colour] = number

    options = list(COLOURS)
    if NEUTRAL not in chosen:
        options.remove("neutral")

    # Kind A is blue (0) until the colours are swapped, and then yellow (1).
    kind_a_colour = visits["swapped"].astype(int)
    return Choices(options, chosen, kind_a_colour, label)
