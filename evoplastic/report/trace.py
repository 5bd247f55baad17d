"""One recorded lifetime, in the terms that every task's tables, figures and films share."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array, Table, row_count, select_rows
from evoplastic.experiment.replay import Recording
from evoplastic.networks.network import NetworkController
from evoplastic.report.film import Film

Trials: TypeAlias = range | None
"""Some trials, counted from zero. None leaves the choice to the function."""

NONE = -1
_SAMPLED_SYNAPSES = 36


@dataclass(frozen=True)
class Choices:
    """What was chosen in each trial, as positions in `options`, or `NONE`."""

    options: list[str]
    chosen: Array
    rewarding: Array
    """Where the better reward was."""
    reward_label: str


@dataclass(frozen=True)
class Signals:
    """Numbers that change during a lifetime."""

    label: str
    time: Array
    """In trials."""
    series: Table


@dataclass(frozen=True)
class LifetimeTrace:
    """What a `View` makes of a recorded lifetime."""

    trials: Table
    """One row a trial."""
    steps: Table
    """The finest record that there is, with one number in each cell."""
    unit: str = "trial"
    """What this task calls a trial."""
    choices: Choices | None = None
    outputs: Signals | None = None
    weights: Signals | None = None
    modulation: Signals | None = None
    film: Callable[[range], Film] | None = None

    def span(self, trials: Trials) -> range:
        """Those of some trials that the lifetime has. By default, all."""
        count = row_count(self.trials)
        if trials is None:
            return range(count)
        if not isinstance(trials, range) or trials.step != 1 or not 0 <= trials.start < trials.stop:
            raise UserError(f"trials: must be a range of at least one from 0 on, not {trials!r}.")
        if trials.start >= count:
            raise UserError(f"trials: this lifetime has {self.unit}s 0 to {count - 1} only.")
        return range(trials.start, min(trials.stop, count))

    def around_first_move(self, count: int) -> range:
        """Some trials in which the reward moves, if it does."""
        assert self.choices is not None
        moves = np.flatnonzero(np.diff(self.choices.rewarding)) + 1
        start = max(0, int(moves[0]) - count // 4) if len(moves) else 0
        return self.span(range(start, start + count))


def plain_trace(recording: Recording) -> LifetimeTrace:
    """For any task: its finest table, and a network's inner life with one update a step."""
    lifetime = recording.lifetime
    steps = np.arange(row_count(lifetime.traces.get("updates", {})))
    if len(steps) and isinstance(recording.task.controller, NetworkController):
        trace = network_trace(recording, lifetime.tables.get("steps", {}), steps)
        outputs = {
            name: trace.steps[f"activity_{name}"] for name in recording.task.encoding.outputs
        }
        trials = trace.trials or {"step": steps, **outputs}
        return dataclasses.replace(
            trace, trials=trials, unit="step", outputs=Signals("Output", steps, outputs)
        )
    tables = [*lifetime.traces.items(), *lifetime.tables.items(), ("trials", {})]
    name, table = tables[0]
    unit, flat = name.removesuffix("s"), {k: v for k, v in table.items() if v.ndim == 1}
    numbered = {unit: np.arange(row_count(flat))} | flat
    return LifetimeTrace(numbered, numbered, unit)


def network_trace(recording: Recording, trials: Table, trial_of: Array) -> LifetimeTrace:
    """The trace of any network, given the trial in which each update fell."""
    task, updates = recording.task, recording.lifetime.traces["updates"]
    neurons = task.controller.neurons(task.encoding, recording.genes)
    units = [*task.encoding.inputs, *neurons]
    activity = np.hstack([updates["inputs"], updates["outputs"]]).T
    modulation = (
        dict(zip(neurons, updates["modulation"].T, strict=True)) if "modulation" in updates else {}
    )
    matrix = updates.get("weights", np.zeros((1, 0, 0)))
    weights = {
        f"{units[source]}:{neurons[target]}": matrix[:, target, source]
        for target, source in np.argwhere(matrix.any(axis=0))
    }
    steps = {
        "update": np.arange(len(trial_of)),
        **{name: column for name, column in updates.items() if column.ndim == 1},
        **prefixed("activity", dict(zip(units, activity, strict=True))),
        **prefixed("modulation", modulation),
        **prefixed("weight", weights),
    }
    time = weights_time = spread_out(trial_of)
    if not weights and (samples := recording.lifetime.traces.get("weights")):
        traced = select_rows(samples, samples["update"] < len(time))
        weights_time, weights = time[traced.pop("update")], _changing_most(traced)
    return LifetimeTrace(
        trials,
        steps,
        weights=changing("Weight", weights_time, weights),
        modulation=changing("Modulation", time, modulation),
    )


def _changing_most(layers: Table) -> Table:
    """Of a large network, a few synapses from each layer."""
    series = {}
    for name, weights in layers.items():
        ranked = np.argsort(-np.ptp(weights, axis=0), axis=None, kind="stable")
        chosen = np.unravel_index(ranked[: _SAMPLED_SYNAPSES // len(layers)], weights.shape[1:])
        for post, pre in zip(*chosen, strict=True):
            series[f"{name} {pre}:{post}"] = weights[:, post, pre]
    return series


def prefixed(prefix: str, table: Table) -> Table:
    """Columns named `PREFIX_NAME`."""
    return {f"{prefix}_{name}": column for name, column in table.items()}


def changing(label: str, time: Array, series: Table) -> Signals | None:
    """Those series that do not stay as they are, if there are any."""
    kept = {name: values for name, values in series.items() if (values != values[:1]).any()}
    return Signals(label, time, kept) if kept else None


def spread_out(trial_of: Array) -> Array:
    """Times that spread the rows of each trial evenly over it."""
    first = np.searchsorted(trial_of, trial_of)
    return np.asarray(trial_of + (np.arange(len(first)) - first) / np.bincount(trial_of)[trial_of])


def rows_in(table: Table, trials: range, most: int) -> Table:
    """The first rows whose `trial` is one of these."""
    rows = np.flatnonzero((table["trial"] >= trials.start) & (table["trial"] < trials.stop))
    if not len(rows):
        raise UserError(
            f"trials: the trace is full before trial {trials.start}. Choose earlier ones."
        )
    return select_rows(table, rows[:most])
