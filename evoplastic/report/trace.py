"""One recorded lifetime, in the terms that every task's tables, figures and films share."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array, Table, join_columns, row_count, select_rows
from evoplastic.networks.encoding import unit_names
from evoplastic.networks.network import NEURON_STATE_PREFIX, NetworkController
from evoplastic.probes.replay import Recording
from evoplastic.report.film import Film

Trials: TypeAlias = range | None
"""Some trials, counted from zero. With None, the function chooses them."""

NO_OPTION = -1
"""In place of an option: nothing was chosen, or no option was the better one."""

_SAMPLED_SYNAPSES = 36  # Of a large network, over all its layers.
_MAX_OPTIONS = 128  # A chart has a row for each.


@dataclass(frozen=True)
class Choices:
    """What was chosen in each trial, and where the better reward was."""

    options: list[str]
    """The names of what can be chosen."""
    chosen: Array
    """For each trial, the index of the option that was chosen, or `NO_OPTION`."""
    rewarding: Array
    """For each trial, the index of the option with the better reward, or `NO_OPTION`."""
    reward_label: str
    """What a legend calls that option."""


@dataclass(frozen=True)
class Signals:
    """Time series that share one panel of a figure."""

    label: str
    """The label of the y axis."""
    time: Array
    """The time of each value, in trials. Values within a trial have fractional times."""
    series: Table
    """The values by name, each as long as `time`."""


@dataclass(frozen=True)
class LifetimeTrace:
    """A recorded lifetime, as a `View` has arranged it for charts, figures and films."""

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
    """Makes a film of some trials."""
    neuron_state: Signals | None = None

    def span(self, trials: Trials) -> range:
        """Validate a range of trials, and cut it at the lifetime's end. None gives all trials."""
        count = row_count(self.trials)
        if trials is None:
            return range(count)

        if not isinstance(trials, range) or trials.step != 1 or not 0 <= trials.start < trials.stop:
            raise UserError(f"trials: must be a range of at least one from 0 on, not {trials!r}.")
        if trials.start >= count:
            raise UserError(f"trials: this lifetime has {self.unit}s 0 to {count - 1} only.")
        return range(trials.start, min(trials.stop, count))

    def around_first_move(self, count: int) -> range:
        """Return `count` trials around the reward's first move, or the first if it never moves.

        A lifetime without choices gives all its trials.
        """
        if self.choices is None:
            return self.span(None)

        moves = np.flatnonzero(np.diff(self.choices.rewarding)) + 1
        start = 0
        if len(moves):
            # A quarter of the trials come before the move, and the rest show the relearning.
            start = max(0, int(moves[0]) - count // 4)
        return self.span(range(start, start + count))


def default_trace(recording: Recording) -> LifetimeTrace:
    """Trace a lifetime of any task, without knowing what its tables mean."""
    lifetime = recording.lifetime
    update_count = row_count(lifetime.traces.get("updates", {}))
    if update_count and isinstance(recording.task.controller, NetworkController):
        return _world_trace(recording, np.arange(update_count))

    # Each row of the finest record is one unit of time. Traces are finer than tables.
    records = [*lifetime.traces.items(), *lifetime.tables.items()]
    name, table = records[0] if records else ("trials", {})
    unit = name.removesuffix("s")

    columns = _scalar_columns(table)
    numbered = {unit: np.arange(row_count(columns))} | columns
    return LifetimeTrace(trials=numbered, steps=numbered, unit=unit)


def _world_trace(recording: Recording, updates: Array) -> LifetimeTrace:
    """Trace a network that is updated once a step: by trials if the world marks them."""
    tables = recording.lifetime.tables
    encoding = recording.task.encoding
    steps = tables.get("steps", {})

    has_trials = "trial" in steps and "trials" in tables
    if has_trials:
        trials = tables["trials"]
        trial_of = steps["trial"][: len(updates)]
    else:
        trials = steps
        trial_of = updates

    trace = network_trace(recording, trials, trial_of)
    time = fractional_times(trial_of)
    inputs = _named_columns(encoding.inputs, recording.lifetime.traces["updates"]["inputs"])
    outputs = {name: trace.steps[f"activity_{name}"] for name in encoding.outputs}

    rewards = None
    if "reward" in trials:
        rewards = Signals("Reward", np.arange(row_count(trials)), {"reward": trials["reward"]})

    # A task that is only a function records no table, so the network's outputs are listed.
    if not trials:
        trials = join_columns({"step": updates}, outputs)
    choices = _recorded_choices(trials, encoding.outputs) if has_trials else None

    return dataclasses.replace(
        trace,
        trials=trials,
        unit="trial" if has_trials else "step",
        choices=choices,
        inputs=changing_signals("Input", time, inputs),
        outputs=None if choices else Signals("Output", time, outputs),
        rewards=rewards,
    )


def _recorded_choices(trials: Table, outputs: list[str]) -> Choices | None:
    """Return the choices in a world's columns `choice` and `best`, if they can be charted."""
    if "choice" not in trials:
        return None

    # Any negative number means no option.
    chosen = np.maximum(trials["choice"], NO_OPTION)
    if "best" in trials:
        best = np.maximum(trials["best"], NO_OPTION)
        reward_label = "best"
    else:
        best = np.full_like(chosen, NO_OPTION)
        reward_label = ""

    option_count = 1 + int(max(chosen.max(), best.max()))
    if not 0 < option_count <= _MAX_OPTIONS:
        return None

    # If the network has an output for each option, the options take the outputs' names.
    if len(outputs) > 1 and option_count <= len(outputs):
        options = outputs
    else:
        options = [str(index) for index in range(option_count)]
    return Choices(options, chosen, best, reward_label)


def network_trace(recording: Recording, trials: Table, trial_of: Array) -> LifetimeTrace:
    """Trace any network's activity, modulation and weights. `trial_of` has each update's trial."""
    task = recording.task
    updates = recording.lifetime.traces["updates"]
    neurons = task.controller.neurons(task.encoding, recording.genes)
    units = unit_names(task.encoding.inputs, neurons)

    activity = _named_columns(units, np.hstack([updates["inputs"], updates["outputs"]]))
    modulation = {}
    if "modulation" in updates:
        modulation = _named_columns(neurons, updates["modulation"])
    neuron_state = _neuron_state_columns(updates, neurons)
    weights = {}
    if "weights" in updates:
        weights = _synapse_columns(updates["weights"], units, neurons)

    steps = {
        "update": np.arange(len(trial_of)),
        **_scalar_columns(updates),
        **prefix_columns("activity", activity),
        **prefix_columns("modulation", modulation),
        **prefix_columns("state", neuron_state),
        **prefix_columns("weight", weights),
    }

    # A large network records its weights only now and then, in a trace of their own.
    time = fractional_times(trial_of)
    weight_time = time
    samples = recording.lifetime.traces.get("weights")
    if samples and not weights:
        samples = select_rows(samples, samples["update"] < len(time))
        weight_time = time[samples.pop("update")]
        weights = _most_changing_synapses(samples)

    return LifetimeTrace(
        trials,
        steps,
        weights=changing_signals("Weight", weight_time, weights),
        modulation=changing_signals("Modulation", time, modulation),
        neuron_state=changing_signals("Neuron state", time, neuron_state),
    )


def _scalar_columns(table: Table) -> Table:
    """The columns that have one value a row."""
    return {name: column for name, column in table.items() if column.ndim == 1}


def _neuron_state_columns(updates: Table, neurons: Sequence[str]) -> Table:
    """A column such as `v_h1_0` for each value that a neuron keeps."""
    columns: Table = {}
    for name, values in updates.items():
        if name.startswith(NEURON_STATE_PREFIX) and values.ndim == 2:
            by_neuron = _named_columns(neurons, values)
            kept = {key: column for key, column in by_neuron.items() if not np.isnan(column).all()}
            columns |= prefix_columns(name.removeprefix(NEURON_STATE_PREFIX), kept)
    return columns


def _named_columns(names: Sequence[str], matrix: Array) -> Table:
    """A matrix's columns under their names."""
    return dict(zip(names, matrix.T, strict=True))


def _synapse_columns(weights: Array, units: Sequence[str], neurons: Sequence[str]) -> Table:
    """A column `FROM:TO` for each synapse in [update, post, pre] that is not always zero."""
    columns = []
    for post, pre in np.argwhere(weights.any(axis=0)):
        columns.append({f"{units[pre]}:{neurons[post]}": weights[:, post, pre]})
    # Names that hold a colon may give two synapses one name, and `join_columns` then numbers them.
    return join_columns(*columns)


def _most_changing_synapses(layers: Table) -> Table:
    """From each layer's [sample, post, pre], the few synapses whose weights range most widely."""
    series = {}
    for name, weights in layers.items():
        ranges = np.ptp(weights, axis=0)
        widest_first = np.argsort(-ranges, axis=None, kind="stable")

        for flat_index in widest_first[: _SAMPLED_SYNAPSES // len(layers)]:
            post, pre = np.unravel_index(flat_index, ranges.shape)
            series[f"{name} {pre}:{post}"] = weights[:, post, pre]
    return series


def prefix_columns(prefix: str, table: Table) -> Table:
    """Return the table with each column renamed to `PREFIX_NAME`."""
    return {f"{prefix}_{name}": column for name, column in table.items()}


def changing_signals(label: str, time: Array, series: Table) -> Signals | None:
    """Return the series that are not constant, or None if all are."""
    varying = {name: values for name, values in series.items() if (values != values[:1]).any()}
    if not varying:
        return None
    return Signals(label, time, varying)


def fractional_times(trial_of: Array) -> Array:
    """Return times that spread each trial's rows evenly over it: 0, 0, 1 gives 0, 0.5, 1."""
    first_row_of_trial = np.searchsorted(trial_of, trial_of)
    row_in_trial = np.arange(len(trial_of)) - first_row_of_trial
    trial_length = np.bincount(trial_of)[trial_of]
    return np.asarray(trial_of + row_in_trial / trial_length)


def rows_in_trials(table: Table, trials: range, most: int) -> Table:
    """Return the first rows, at `most` so many, whose `trial` is one of `trials`."""
    rows = np.flatnonzero((table["trial"] >= trials.start) & (table["trial"] < trials.stop))
    if not len(rows):
        raise UserError(
            f"trials: the trace is full before trial {trials.start}. Choose earlier ones."
        )
    return select_rows(table, rows[:most])
