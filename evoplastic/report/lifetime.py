"""Figures of one lifetime: choices, weights and modulation against trials."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic.common.errors import UserError
from evoplastic.common.tables import Tables, stack_tables
from evoplastic.evolution.simulation import label_table, lifetime_tables
from evoplastic.probes.replay import Recording, Replay, first_lifetime
from evoplastic.report.lifetime_panels import (
    choices_height,
    draw_choices,
    draw_signals,
    signals_height,
)
from evoplastic.report.matrices import plot_weight_snapshots
from evoplastic.report.style import axes_or_new, figure_style, panels, use_integer_ticks
from evoplastic.report.trace import LifetimeTrace, Trials
from evoplastic.report.view import Findings, findings_of, trace_of, view_of

POOLED_LIFETIMES = 100
"""The most lifetimes that a replay gives to a view that pools them."""

_WIDTH_INCHES = 9.0
_MARGIN_INCHES = 0.8  # Added to the panels' heights.


class _Panel(NamedTuple):
    """One panel that a trace can fill."""

    draw: Callable[[range, Axes], None]
    """Draws a span of trials on some axes."""
    height: float
    """In inches."""


@figure_style()
def plot_choices(replay: Replay, ax: Axes | None = None, *, trials: Trials = None) -> Axes:
    """Plot what was chosen in each trial of the first lifetime, against where the reward was.

    Args:
        replay: What `replay` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        trials: A range of trials, counted from zero. By default, all.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> ax = evoplastic.plot_choices(replay, trials=range(40, 70))
        >>> evoplastic.save_figure(ax, "choices.png")
    """
    return _plot_panel("choices", replay, ax, trials)


@figure_style()
def plot_weights(replay: Replay, ax: Axes | None = None, *, trials: Trials = None) -> Axes:
    """Plot the weights that change in the first lifetime.

    Args:
        replay: What `replay` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        trials: A range of trials, counted from zero. By default, all.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> ax = evoplastic.plot_weights(replay, trials=range(40, 70))
        >>> evoplastic.save_figure(ax, "weights.png")
    """
    return _plot_panel("weights", replay, ax, trials)


@figure_style()
def plot_modulation(replay: Replay, ax: Axes | None = None, *, trials: Trials = None) -> Axes:
    """Plot the modulation that each neuron receives in the first lifetime, or its reward signal.

    Args:
        replay: What `replay` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        trials: A range of trials, counted from zero. By default, all.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> ax = evoplastic.plot_modulation(replay, trials=range(40, 70))
        >>> evoplastic.save_figure(ax, "modulation.png")
    """
    return _plot_panel("modulation", replay, ax, trials)


@figure_style()
def lifetime_figures(replay: Replay, *, trials: Trials = None) -> dict[str, Figure]:
    """Return every figure of the first lifetime by name: `lifetime`, and the task's own.

    A layered network that learns also has `weights`: heat maps of each layer through the lifetime.

    Args:
        replay: What `replay` returned.
        trials: A range of trials, counted from zero. By default, all.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> list(evoplastic.lifetime_figures(replay))
        ['lifetime']
    """
    return lifetime_findings(replay, trials).figures


@figure_style()
def lifetime_findings(replay: Replay, trials: Trials = None, *, draw: bool = True) -> Findings:
    """Return what the task's view makes of a replay, led by the figures of its first lifetime.

    Without `draw`, only the view's own figures are made.
    """
    recording = first_lifetime(replay)
    trace = trace_of(replay)
    view = view_of(recording.condition)

    lifetimes = 1
    if view.pools_lifetimes:
        lifetimes = min(replay.scores.shape[1], POOLED_LIFETIMES)
    findings = findings_of(view, _joined_tables(replay, lifetimes))
    if not draw:
        return findings

    figures = _trace_figures(recording, trace, trials)
    return Findings(findings.tables, figures | findings.figures, findings.summary)


def _joined_tables(replay: Replay, lifetimes: int) -> Tables:
    """The tables of a replay's first lifetimes, one below another, as a simulation joins them."""
    # The first lifetime has been recorded already.
    tables_by_lifetime = [lifetime_tables(first_lifetime(replay).lifetime)]
    for repetition in range(1, lifetimes):
        tables_by_lifetime.append(lifetime_tables(replay.record(repetition)))

    joined = {}
    for name in tables_by_lifetime[0]:
        joined[name] = stack_tables(
            label_table(tables[name], "replay", repetition)
            for repetition, tables in enumerate(tables_by_lifetime)
        )
    return joined


def _trace_figures(recording: Recording, trace: LifetimeTrace, trials: Trials) -> dict[str, Figure]:
    """The figures `lifetime` and `weights`, as far as the lifetime has something for them."""
    figures = {}
    if available := _available_panels(trace):
        figures["lifetime"] = _plot_panels(list(available.values()), trace, trials)

    # Other learners, such as the games' players, keep traces of their own under this name,
    # which have no `update`.
    samples = recording.lifetime.traces.get("weights", {})
    if trace.weights and "update" in samples:
        task = recording.task
        wiring = task.controller.wiring(task.encoding, recording.genes)
        figures["weights"] = plot_weight_snapshots(samples, wiring.layers if wiring else ())
    return figures


def _plot_panels(stack: list[_Panel], trace: LifetimeTrace, trials: Trials) -> Figure:
    """Draw panels one below another, with one time axis."""
    span = trace.span(trials)
    heights = [panel.height for panel in stack]
    figure, axes = panels(
        len(stack),
        size=(_WIDTH_INCHES, sum(heights) + _MARGIN_INCHES),
        sharex=True,
        height_ratios=heights,
        squeeze=False,
    )

    for panel, ax in zip(stack, axes.flat, strict=True):
        panel.draw(span, ax)
    _label_time_axis(trace, span, axes[-1, 0])
    return figure


def _plot_panel(name: str, replay: Replay, ax: Axes | None, trials: Trials) -> Axes:
    """Draw one panel of a replay's first lifetime on its own."""
    trace = trace_of(replay)
    panel = _available_panels(trace).get(name)
    if panel is None:
        raise UserError(f"This lifetime records no {name}, or none that change.")

    span = trace.span(trials)
    ax = axes_or_new(ax, (_WIDTH_INCHES, panel.height + _MARGIN_INCHES))
    panel.draw(span, ax)
    _label_time_axis(trace, span, ax)
    return ax


def _available_panels(trace: LifetimeTrace) -> dict[str, _Panel]:
    """The panels for which a trace has data, by name and from top to bottom."""
    available = {}
    if trace.choices:
        draw = partial(draw_choices, trace.choices)
        available["choices"] = _Panel(draw, choices_height(trace.choices))

    signals_by_name = {
        "inputs": trace.inputs,
        "outputs": trace.outputs,
        "rewards": trace.rewards,
        "neuron state": trace.neuron_state,
        "weights": trace.weights,
        "modulation": trace.modulation,
    }
    for name, signals in signals_by_name.items():
        if signals:
            draw = partial(draw_signals, signals, trace.unit)
            available[name] = _Panel(draw, signals_height(signals))
    return available


def _label_time_axis(trace: LifetimeTrace, span: range, ax: Axes) -> None:
    ax.set(xlabel=trace.unit.capitalize(), xlim=(span.start - 0.5, span.stop - 0.5))
    use_integer_ticks(ax)
