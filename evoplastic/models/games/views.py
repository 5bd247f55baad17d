"""What the views of both two-player games share: periods of play, the raster and the trace."""

import dataclasses
import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic.common.tables import Array, Table, Tables, select_rows
from evoplastic.models.games.players.readout import PopulationLearner
from evoplastic.probes.replay import Recording
from evoplastic.report.style import BLUE, axes_or_new, panels, plain
from evoplastic.report.trace import Choices, LifetimeTrace, Signals, changing, plain_trace

_SUMMARY_PARTS = 6


def periods(table: Table) -> dict[str, Table]:
    """A table of windows cut into a few periods, each named by its trials."""
    ends = np.unique(table["trial"])
    parts, start = {}, 0
    for part in np.array_split(ends, min(_SUMMARY_PARTS, len(ends))):
        parts[f"{start + 1}-{part[-1]}"] = select_rows(table, np.isin(table["trial"], part))
        start = part[-1]
    return parts


def run_count(tables: Tables) -> str:
    """How many lifetimes a condition has, in words."""
    count = len(tables["lifetimes"]["fitness"])
    return "1 lifetime" if count == 1 else f"{count} lifetimes"


def plot_raster(spikes: Table, ax: Axes | None = None) -> Axes:
    """One decision's spikes, with a row for each neuron."""
    ax = axes_or_new(ax)
    ax.plot(spikes["time"], spikes["neuron"], "|", color=BLUE, markersize=3)
    ax.set(xlabel="Time (ms)", ylabel="Neuron")
    return ax


def raster_figures(tables: Tables) -> dict[str, Figure]:
    """The first spiking learner's decisions, before and after its games, if there is one."""
    if "decisions" not in tables:
        return {}
    name, run = tables["decisions"]["experiment"][0], tables["decisions"]["repetition"][0]
    decisions, spikes = (
        select_rows(table, (table["experiment"] == name) & (table["repetition"] == run))
        for table in (tables["decisions"], tables["spikes"])
    )
    columns = len(decisions["decision"]) // 2
    figure, axes = panels(*((2, columns) if columns > 1 else (1, 2)))
    for row, ax in enumerate(axes.flat):
        own, neurons = select_rows(spikes, spikes["decision"] == row), decisions["neurons"][row]
        plot_raster(own, ax).set(
            xlim=(0, decisions["duration"][row]),
            ylim=(-1, neurons),
            title=f"{decisions['stimulus'][row].capitalize()}, {decisions['stage'][row]} learning: "
            f"{len(np.unique(own['neuron']))} of {neurons} fire",
        )
    figure.suptitle(plain(str(name)))
    return {"raster": figure}


def game_trace(recording: Recording, choices: Choices, payoffs: Array) -> LifetimeTrace:
    """Each game, with how far the learner's weights have moved and the reward that moved them."""
    task, weights = recording.task, dict(recording.lifetime.traces["weights"])
    learner, time = task.controller.evolved(task.encoding, recording.genes), weights.pop("trial")
    reward = {"payoff": payoffs.astype(float)}
    if isinstance(learner, PopulationLearner):  # Eq. 5.
        rate = learner.baseline_rate
        means = itertools.accumulate(payoffs[:-1], lambda m, r: m + rate * (r - m), initial=0.0)
        reward = {"payoff less its running mean": payoffs - np.array(list(means))}
    moved = {name: values - values[0] for name, values in weights.items()}
    return dataclasses.replace(
        plain_trace(recording),
        choices=choices,
        weights=changing("Change of weight", time, moved),
        modulation=Signals("Reward signal", np.arange(len(payoffs)), reward),
    )
