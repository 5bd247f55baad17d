"""Blackjack: when each player draws, and what that earns."""

import numpy as np
from matplotlib.axes import Axes

from evoplastic import Findings, View
from evoplastic.analysis.grouping import by_condition, means, ratio, totals
from evoplastic.common.tables import Array, Table, Tables, select_rows
from evoplastic.models.games.blackjack.odds import BUST, HANDS
from evoplastic.models.games.views import game_trace, periods, raster_figures, run_count
from evoplastic.probes.replay import Recording
from evoplastic.report.style import BLUE, GREY, MAX_PANELS, ORANGE, axes_or_new, panels, plain
from evoplastic.report.trace import NONE, Choices, LifetimeTrace


def draw_shares(strategy: Table) -> Array:
    """How often a card was drawn on each hand, in some rows of `strategy`. NaN if never asked."""
    draws, asked = (totals(strategy["hand"], strategy[key])[1] for key in ("draws", "decisions"))
    return ratio(draws, asked)


def plot_strategy_over_time(strategy: Table, ax: Axes | None = None) -> Axes:
    """One seat's share of draws, by hand and window."""
    ax, ends = axes_or_new(ax), np.unique(strategy["trial"])
    shares = [draw_shares(select_rows(strategy, strategy["trial"] == end)) for end in ends]
    rows = np.arange(HANDS[0], HANDS[-1] + 2) - 0.5
    mesh = ax.pcolormesh([0, *ends], rows, np.transpose(shares), vmin=0, vmax=1, cmap="cividis")
    ax.figure.colorbar(mesh, ax=ax, label="Share of draws")
    ax.set(xlabel="Game", ylabel="Hand", yticks=HANDS)
    return ax


def plot_final_strategy(final: Table, ax: Axes | None = None) -> Axes:
    """Both seats' probability of drawing, with the boundaries of their minimax rules."""
    ax = axes_or_new(ax)
    for seat, colour in (("gambler", BLUE), ("croupier", ORANGE)):
        own = select_rows(final, final["seat"] == seat)
        ax.plot(*means(own["hand"], own["draw_probability"]), "o-", color=colour, label=seat)
        boundary = HANDS[0] + means(own["hand"], own["minimax"])[1].sum() - 0.5
        ax.axvline(boundary, color=colour, linestyle=":")
    ax.plot([], [], ":", color=GREY, label="minimax")
    ax.set(xlabel="Hand", ylabel="Final probability of drawing", xticks=HANDS, ylim=(-0.05, 1.05))
    ax.legend()
    return ax


def plot_payoffs(tables: Tables, ax: Axes | None = None) -> Axes:
    """The learner's payoff over time, below the best reply to its opponent's final strategy."""
    ax, payoffs, seat = axes_or_new(ax), tables["payoffs"], tables["outcome"]["seat"][0]
    own = payoffs["gambler_payoff"] * (1 if seat == "gambler" else -1)
    ax.plot(*means(payoffs["trial"], own), ".-", color=BLUE, label="earned")
    ax.axhline(tables["outcome"]["best_payoff"].mean(), color=GREY, ls=":", label="best reply")
    ax.set(xlabel="Game", ylabel=f"Payoff of the {seat}")
    ax.legend()
    return ax


class BlackjackView(View):
    """When each player draws, and what that earns."""

    def findings(self, tables: Tables) -> Findings:
        """For each condition, the strategy over time, the final strategies and the payoff."""
        conditions = by_condition(tables)
        shown = list(conditions.items())[:MAX_PANELS]
        figure, axes = panels(len(shown), 3, squeeze=False)
        for (name, own), row in zip(shown, axes, strict=True):
            plot_strategy_over_time(_learner_strategy(own), row[0]).set_title(plain(name))
            plot_final_strategy(own["final_strategy"], row[1])
            plot_payoffs(own, row[2])
        lines = [_outcome_line(name, own) for name, own in conditions.items()]
        if len(conditions) == 1:
            lines += _strategy_lines(_learner_strategy(tables))
        return Findings(
            figures={"strategy": figure, **raster_figures(tables)}, summary="\n".join(lines)
        )

    def trace(self, recording: Recording) -> LifetimeTrace:
        """The hand on which the learner ends each game. No one hand holds the reward."""
        games, seat = recording.lifetime.traces["games"], recording.task.settings.seat
        hands, options = games[f"{seat}_hand"], [*map(str, range(HANDS[0], BUST)), "bust"]
        chosen = np.where(hands > 0, np.minimum(hands, BUST) - HANDS[0], NONE)
        choices = Choices(options, chosen, np.full(len(hands), NONE), "")
        return game_trace(
            recording, choices, games["gambler_payoff"] * (1 if seat == "gambler" else -1)
        )


def _learner_strategy(tables: Tables) -> Table:
    strategy = tables["strategy"]
    return select_rows(strategy, strategy["seat"] == tables["outcome"]["seat"][0])


def _outcome_line(name: str, tables: Tables) -> str:
    outcome = tables["outcome"]
    return (
        f"{name}: the {outcome['seat'][0]} ends expecting {outcome['expected_payoff'].mean():.3f}, "
        f"best reply {outcome['best_payoff'].mean():.3f} ({run_count(tables)})"
    )


def _strategy_lines(strategy: Table) -> list[str]:
    lines = ["Share of draws on a hand of" + "".join(f"{hand:6}" for hand in HANDS)]
    for games, part in periods(strategy).items():
        cells = ("-" if np.isnan(share) else f"{share:.2f}" for share in draw_shares(part))
        lines.append(f"  games {games:19}" + "".join(f"{cell:>6}" for cell in cells))
    return lines
