"""One recorded lifetime, in the terms that every task's tables, figures and films share."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array, Table, beside, row_count, select_rows
from evoplastic.networks.encoding import unit_names
from evoplastic.networks.network import NetworkController
from evoplastic.probes.replay import Recording
from evoplastic.report.film import Film

Trials: TypeAlias = range | None
"""Some trials, counted from zero. None leaves the choice to the function."""

NONE = -1
_SAMPLED_SYNAPSES, _MAX_OPTIONS = 36, 128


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
    inputs: Signals | None = None
    outputs: Signals | None = None
    rewards: Signals | None = None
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
        """Some trials in which the reward moves, if it does. Without choices, all."""
        if self.choices is None:
            return self.span(None)
        moves = np.flatnonzero(np.diff(self.choices.rewarding)) + 1
        start = max(0, int(moves[0]) - count // 4) if len(moves) else 0
        return self.span(range(start, start + count))


def plain_trace(recording: Recording) -> LifetimeTrace:
    """For any task: its finest table, and a network's inner life with one update a step."""
    lifetime = recording.lifetime
    steps = np.arange(row_count(lifetime.traces.get("updates", {})))
    if len(steps) and isinstance(recording.task.controller, NetworkController):
        return _world_trace(recording, steps)
    tables = [*lifetime.traces.items(), *lifetime.tables.items(), ("trials", {})]
    name, table = tables[0]
    unit, flat = name.removesuffix("s"), {k: v for k, v in table.items() if v.ndim == 1}
    numbered = {unit: np.arange(row_count(flat))} | flat
    return LifetimeTrace(numbered, numbered, unit)


def _world_trace(recording: Recording, updates: Array) -> LifetimeTrace:
    """By trials if the world marks them, and else by steps."""
    tables, encoding = recording.lifetime.tables, recording.task.encoding
    steps = tables.get("steps", {})
    is_marked = "trial" in steps and "trials" in tables
    trial_of = steps["trial"][: len(updates)] if is_marked else updates
    trace = network_trace(recording, tables["trials"] if is_marked else steps, trial_of)
    traced, time = recording.lifetime.traces["updates"], spread_out(trial_of)
    outputs = {name: trace.steps[f"activity_{name}"] for name in encoding.outputs}
    trials, rewards = trace.trials or beside({"step": updates}, outputs), None
    if "reward" in trace.trials:
        rewards = Signals("Reward", np.arange(row_count(trials)), {"reward": trials["reward"]})
    choices = _marked_choices(trials, encoding.outputs) if is_marked else None
    return dataclasses.replace(
        trace,
        trials=trials,
        unit="trial" if is_marked else "step",
        choices=choices,
        inputs=changing("Input", time, dict(zip(encoding.inputs, traced["inputs"].T, strict=True))),
        outputs=None if choices else Signals("Output", time, outputs),
        rewards=rewards,
    )


def _marked_choices(trials: Table, outputs: list[str]) -> Choices | None:
    if "choice" not in trials:
        return None
    chosen = np.maximum(trials["choice"], NONE)
    best = np.maximum(trials.get("best", np.full_like(chosen, NONE)), NONE)
    count = 1 + int(max(chosen.max(), best.max()))
    if not 0 < count <= _MAX_OPTIONS:
        return None
    options = outputs if count <= len(outputs) > 1 else list(map(str, range(count)))
    return Choices(options, chosen, best, "best" if "best" in trials else "")


def network_trace(recording: Recording, trials: Table, trial_of: Array) -> LifetimeTrace:
    """The trace of any network, given the trial in which each update fell."""
    task, updates = recording.task, recording.lifetime.traces["updates"]
    neurons = task.controller.neurons(task.encoding, recording.genes)
    units = unit_names(task.encoding.inputs, neurons)
    activity = np.hstack([updates["inputs"], updates["outputs"]]).T
    modulation = (
        dict(zip(neurons, updates["modulation"].T, strict=True)) if "modulation" in updates else {}
    )
    matrix = updates.get("weights", np.zeros((1, 0, 0)))
    synapses = np.argwhere(matrix.any(axis=0))
    weights = beside(
        *({f"{units[pre]}:{neurons[post]}": matrix[:, post, pre]} for post, pre in synapses)
    )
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
