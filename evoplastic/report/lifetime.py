"""Figures of one lifetime: choices, weights and modulation against trials."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic.analysis.grouping import means
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array, stacked
from evoplastic.evolution.simulation import labelled, lifetime_tables
from evoplastic.probes.replay import Replay, first_lifetime
from evoplastic.report.matrices import weights_through_life
from evoplastic.report.style import (
    BLUE,
    GREEN,
    ORANGE,
    SIGNED,
    axes_or_new,
    panels,
    plain,
    styled,
    whole_ticks,
)
from evoplastic.report.trace import NONE, Choices, LifetimeTrace, Signals, Trials
from evoplastic.report.view import Findings, findings_of, trace_of, view_of

POOLED_LIFETIMES = 100

_WIDTH = 9.0
_MAX_COLUMNS = 800
_MAX_MEANS = 200
_MAX_ROWS = 40
_MAX_LINES = 3
_MAX_DOTS = 300
_MAX_SHARES = 100


@styled()
def plot_choices(replay: Replay, ax: Axes | None = None, *, trials: Trials = None) -> Axes:
    """What was chosen in each trial of the first lifetime, against where the reward was.

    Args:
        replay: What `replay` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        trials: A range of trials, counted from zero. By default, all.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> ax = evoplastic.plot_choices(replay, trials=range(40, 70))
        >>> evoplastic.save_figure(ax, "choices.png")
    """
    return _plot("choices", replay, ax, trials)


@styled()
def plot_weights(replay: Replay, ax: Axes | None = None, *, trials: Trials = None) -> Axes:
    """The weights that change in the first lifetime.

    Args:
        replay: What `replay` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        trials: A range of trials, counted from zero. By default, all.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> ax = evoplastic.plot_weights(replay, trials=range(40, 70))
        >>> evoplastic.save_figure(ax, "weights.png")
    """
    return _plot("weights", replay, ax, trials)


@styled()
def plot_modulation(replay: Replay, ax: Axes | None = None, *, trials: Trials = None) -> Axes:
    """The modulation that each neuron receives in the first lifetime, or its reward signal.

    Args:
        replay: What `replay` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        trials: A range of trials, counted from zero. By default, all.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1)
        >>> ax = evoplastic.plot_modulation(replay, trials=range(40, 70))
        >>> evoplastic.save_figure(ax, "modulation.png")
    """
    return _plot("modulation", replay, ax, trials)


@styled()
def lifetime_figures(replay: Replay, *, trials: Trials = None) -> dict[str, Figure]:
    """Every figure of the first lifetime by name: `lifetime`, and the task's own.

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


@styled()
def lifetime_findings(replay: Replay, trials: Trials = None, *, draw: bool = True) -> Findings:
    """The first lifetime as the task's view shows it, led by the figure of its trace."""
    first = first_lifetime(replay)
    trace, view = trace_of(replay), view_of(first.condition)
    count = min(replay.scores.shape[1], POOLED_LIFETIMES) if view.pools_lifetimes else 1
    lifetimes = [first.lifetime, *map(replay.record, range(1, count))]
    tables = list(map(lifetime_tables, lifetimes))
    joined = {
        name: stacked(labelled(own[name], "replay", n) for n, own in enumerate(tables))
        for name in tables[0]
    }
    findings, figures = findings_of(view, joined), {}
    if draw and (parts := _panels(trace)):
        heights = [height for _, height in parts.values()]
        size = (_WIDTH, sum(heights) + 0.8)
        figures["lifetime"], axes = panels(
            len(parts), size=size, sharex=True, height_ratios=heights, squeeze=False
        )
        for (panel, _), ax in zip(parts.values(), axes.flat, strict=True):
            panel(trace.span(trials), ax)
        _label_time(trace, trace.span(trials), axes[-1, 0])
    # Other learners, such as the games' players, keep traces of their own under that name.
    if draw and trace.weights and "update" in (samples := first.lifetime.traces.get("weights", {})):
        wiring = first.task.controller.wiring(first.task.encoding, first.genes)
        figures["weights"] = weights_through_life(samples, wiring.layers if wiring else ())
    return Findings(findings.tables, figures | findings.figures, findings.summary)


def _plot(name: str, replay: Replay, ax: Axes | None, trials: Trials) -> Axes:
    trace = trace_of(replay)
    if name not in (parts := _panels(trace)):
        raise UserError(f"This lifetime records no {name}, or none that change.")
    span, (draw, height) = trace.span(trials), parts[name]
    ax = axes_or_new(ax, (_WIDTH, height + 0.8))
    draw(span, ax)
    _label_time(trace, span, ax)
    return ax


def _panels(trace: LifetimeTrace) -> dict[str, tuple[Callable[[range, Axes], None], float]]:
    """How to draw each part that a trace has, and its height in inches."""
    parts: dict[str, tuple[Callable[[range, Axes], None], float]] = {}
    if trace.choices:
        height = 0.9 + min(0.2 * len(trace.choices.options), 7)
        parts["choices"] = (partial(_draw_choices, trace.choices), height)
    for name in ("inputs", "outputs", "rewards", "weights", "modulation"):
        if signals := getattr(trace, name):
            height = max(1.7, 0.3 + 0.13 * min(len(signals.series), _MAX_ROWS))
            parts[name] = (partial(_draw_signals, signals, trace.unit), height)
    return parts


def _label_time(trace: LifetimeTrace, span: range, ax: Axes) -> None:
    ax.set(xlabel=trace.unit.capitalize(), xlim=(span.start - 0.5, span.stop - 0.5))
    whole_ticks(ax)


def _draw_choices(choices: Choices, span: range, ax: Axes) -> None:
    trials, options = np.array(span), list(choices.options)
    chosen, rewarding = choices.chosen[trials], choices.rewarding[trials]
    if (chosen == NONE).any():
        chosen = np.where(chosen == NONE, len(options), chosen)
        options.append("none")
    band: dict[str, Any] = {"color": ORANGE, "alpha": 0.45, "linewidth": 0}
    band["label"] = choices.reward_label if (rewarding != NONE).any() else ""
    if len(span) <= _MAX_DOTS:
        starts = np.flatnonzero(np.diff(rewarding, prepend=NONE - 1))
        lengths, known = np.diff(starts, append=len(span)), rewarding[starts] != NONE
        ax.barh(rewarding[starts][known], lengths[known], 0.8, trials[starts][known] - 0.5, **band)
        ax.plot(trials, chosen, ".", color="black", markersize=5, label="chosen")
    else:
        pooled = -(-len(span) // _MAX_SHARES)
        _draw_shares(ax, span, pooled, rewarding, 0.45, band)
        look = {"color": "black", "linewidth": 0, "label": f"chosen (thickness: share of {pooled})"}
        _draw_shares(ax, span, pooled, chosen, 0.3, look)
    ax.set_yticks(range(len(options)), options)
    ax.set(ylabel="Choice", ylim=(len(options) - 0.4, -0.6))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)


def _draw_shares(
    ax: Axes, span: range, pooled: int, options: Array, height: float, look: dict[str, Any]
) -> None:
    """In each option's row, a ribbon as thick as its share of some trials."""
    edges = np.append(span[::pooled], span.stop) - 0.5
    for option in np.unique(options[options != NONE]):
        half = height * means(np.arange(len(span)) // pooled, options == option)[1]
        ax.stairs(option + half, edges, baseline=option - half, fill=True, **look)
        look = look | {"label": ""}


def _draw_signals(signals: Signals, unit: str, span: range, ax: Axes) -> None:
    """A few series as lines, and more as the rows of an image."""
    names = sorted(signals.series, key=lambda name: -np.ptp(signals.series[name]))[:_MAX_ROWS]
    shown = {name: values for name, values in signals.series.items() if name in names}
    edges, values, pooled = _binned(signals.time, np.array(list(shown.values())), span)
    labels = [plain(name.replace(":", " → ").replace("_", " ")) for name in shown]
    pooling = f"\n(mean of {'each' if pooled == 1 else pooled} {unit}{'s' * (pooled > 1)})"
    title = signals.label + (pooling if pooled else "")
    if len(shown) <= _MAX_LINES:
        for row, text, colour in zip(values, labels, (BLUE, ORANGE, GREEN), strict=False):
            ax.stairs(row, edges - 0.5, baseline=None, color=colour, label=text)
        ax.set_ylabel(title, fontsize="small")
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=_MAX_LINES, borderaxespad=0)
        return
    limit, rows = np.nanmax(abs(values), initial=1e-9), np.arange(len(shown) + 1) - 0.5
    mesh = ax.pcolormesh(edges - 0.5, rows, values, cmap=SIGNED, vmin=-limit, vmax=limit)
    mesh.set_rasterized(True)
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.01, 0, 0.015, 1)))
    ax.set_yticks(range(len(shown)), labels, fontsize="x-small")
    ax.set_ylim(rows[-1], rows[0])
    ax.set_ylabel(title, fontsize="small")
    if len(shown) < len(signals.series):
        ax.set_title(f"The {len(shown)} of {len(signals.series)} that change most")


def _binned(time: Array, values: Array, span: range) -> tuple[Array, Array, int]:
    """Edges in time, the values between them, and the trials pooled in each mean, or 0."""
    # A value holds until the next one, and the last for as long as the one before it.
    ends = np.append(time[1:], time[-1] + (time[-1] - time[-2] if len(time) > 1 else 1))
    inside = (ends > span.start) & (time < span.stop)
    if not inside.any():  # The trace was full by then.
        return np.array([span.start, span.stop]), np.full((len(values), 1), np.nan), 0
    time, values, end = np.maximum(time[inside], span.start), values[:, inside], ends[inside][-1]
    if len(time) <= _MAX_COLUMNS:
        return np.append(time, end), values, 0
    pooled = -(-len(span) // _MAX_MEANS)
    starts = span.start + (time - span.start) // pooled * pooled
    pools = np.array([means(starts, row)[1] for row in values])
    return np.append(np.unique(starts), end), pools, pooled
