"""Figures and summaries of bees among flowers."""

import numpy as np
from matplotlib.axes import Axes

from evoplastic import Findings
from evoplastic.analysis.grouping import groups, means
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.common.tables import Array, Table, Tables, from_rows, select_rows, stacked
from evoplastic.models.bees.preference import blue_share_by_trial, kind_a_share
from evoplastic.report.style import BLUE, GREY, ORANGE, axes_or_new, panels, plain, whole_ticks

FLOWER_COLOURS = {"blue": BLUE, "yellow": ORANGE, "neutral": GREY}

_MAX_LABELS = 8
_VISITS_A_POINT = 200


def plot_preference(shares: dict[str, Array], ax: Axes | None = None, block: int = 1) -> Axes:
    """The share of visits to blue in each trial, or block of trials, with one line a name."""
    ax = axes_or_new(ax)
    for name, share in shares.items():
        known = np.flatnonzero(~np.isnan(share))
        x, y = (means(known // block, values)[1] for values in (known + 1, share[known]))
        ax.plot(x, y, marker="o" if len(x) <= 40 else "", markersize=3, label=plain(name))
    ax.axhline(0.5, color=GREY, linewidth=0.6, linestyle=":")
    ax.set(ylabel="Share of visits to blue", ylim=(-0.02, 1.02))
    ax.set_xlabel("Trial" if block == 1 else f"Trial (means of {block})")
    whole_ticks(ax)
    if 1 < len(shares) <= _MAX_LABELS:
        ax.legend()
    return ax


def plot_weights(visits: Table, ax: Axes | None = None) -> Axes:
    """One lifetime's two flower weights after each visit, under marks for the colours chosen."""
    ax = axes_or_new(ax)
    number = visits.get("number", np.arange(len(visits["colour"])) + 1)
    for colour in ("blue", "yellow"):
        shade = FLOWER_COLOURS[colour]
        ax.plot(number, visits[f"weight_{colour}"], drawstyle="steps-post", color=shade)
    marks = [FLOWER_COLOURS[colour] for colour in visits["colour"]]
    top = ax.get_xaxis_transform()
    ax.scatter(number, np.full(len(number), 0.98), c=marks, marker="|", transform=top)
    for switch in np.flatnonzero(np.diff(visits["swapped"])):
        ax.axvline(number[switch] + 0.5, color=GREY, linewidth=0.8, linestyle="--")
    ax.set(xlabel="Visit (dashed: the switch)", ylabel="Weights of blue and yellow")
    ax.set_ymargin(0.15)
    ax.autoscale_view()
    whole_ticks(ax)
    return ax


def foraging_findings(tables: Tables, title: str = "") -> Findings:
    """Preferences and nectar by condition, and the weights in the first lifetime."""
    visits, lifetimes = tables["visits"], tables["lifetimes"]
    rows, shares = [], {}
    for (name,), own in groups(visits, "experiment"):
        rows.append(_summary(name, own, lifetimes["fitness"][lifetimes["experiment"] == name]))
        shares[name] = blue_share_by_trial(_as_if_blue_started(own))
    preference, ax = panels()
    trials = min(map(len, shares.values()))
    visits_a_trial = len(visits["trial"]) / sum(map(len, shares.values()))
    block = max(1, min(round(_VISITS_A_POINT / visits_a_trial), trials // 10))
    plot_preference(shares, ax, block).set_title(title)
    if visits["swapped"][visits["trial"] == 0].any():
        ax.set_ylabel("Visits to the colour that starts as A")
    figures = {"preference": preference}
    first = (visits["experiment"] == visits["experiment"][0]) & (visits["repetition"] == 0)
    if "weight_blue" in visits:
        figures["weights"], ax = panels()
        plot_weights(_around_switch(select_rows(visits, first)), ax)
        ax.set_title(f"{title or 'One bee'}: {plain(str(visits['experiment'][0]))}")
    by_trial = stacked(
        {"experiment": np.full(len(share), name), "trial": np.arange(len(share)), "share": share}
        for name, share in shares.items()
    )
    lines = [title] * bool(title) + list(map(_line, rows))
    return Findings({"summary": from_rows(rows), "preference": by_trial}, figures, "\n".join(lines))


def _as_if_blue_started(visits: Table) -> Table:
    """Rename the colours in lifetimes that began swapped, so that their curves add up."""
    starts = np.flatnonzero(np.diff(visits["repetition"], prepend=-1))
    began_swapped = visits["swapped"][starts][visits["repetition"]]
    blue = (visits["colour"] == "blue") != began_swapped
    return visits | {"colour": np.where(blue, "blue", "yellow")}


def _around_switch(visits: Table, most: int = 160) -> Table:
    """As many visits as a figure can show."""
    switch = next(iter(np.flatnonzero(np.diff(visits["swapped"]))), 0)
    first = max(switch + 1 - most // 2, 0) if len(visits["trial"]) > most else 0
    numbered = visits | {"number": np.arange(len(visits["trial"])) + 1}
    return {name: column[first : first + most] for name, column in numbered.items()}


def _summary(name: str, visits: Table, fitness: Array) -> dict[str, object]:
    nectar = mean_estimate(fitness)
    low, high = nectar.interval or (np.nan, np.nan)
    return {
        "experiment": name,
        "lifetimes": len(fitness),
        "nectar": nectar.value,
        "nectar_low": low,
        "nectar_high": high,
        "kind_a_share": kind_a_share(visits),
        "neutral_share": float(np.mean(visits["kind"] == "")),
    }


def _line(row: dict[str, object]) -> str:
    return (
        "{experiment}: {nectar:.3f} µl a visit, {kind_a_share:.1%} of flower visits to kind A "
        "(blue's nectar), n = {lifetimes}".format_map(row)
    )
