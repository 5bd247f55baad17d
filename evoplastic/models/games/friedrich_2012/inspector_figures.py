"""Our versions of Figures 3 and 4."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from evoplastic.analysis.grouping import means
from evoplastic.common.tables import Table, Tables, select_rows
from evoplastic.models.games.inspector.rules import NASH_INSPECTION
from evoplastic.models.games.inspector.view import plot_rates
from evoplastic.report.style import GREEN, GREY, VERMILION, panels

_NAMES = {"prl": "pRL", "td": "TD", "pcov": "pCOV", "re1": "RE1", "re3": "RE3"}
_MERGED_WINDOWS = 5
_NASH_PAYOFF = 0.5


def blocks_figure(population: Table, single: Table, learning_rate: str) -> Figure:
    """Mean rates as the cost steps, for populations and for the best single neurons."""
    figure, (left, right) = panels(1, 2)
    plot_rates(population, left).set_title("Populations of 100")
    plot_rates(single, right).set_title(f"Single neurons at their best, {learning_rate}")
    return figure


def long_figure(long: Mapping[str, Tables], examples: Mapping[str, Table]) -> Figure:
    """For each learner, every run's rates against the cost, and the course of one run."""
    figure, axes = panels(len(long), 2)
    for (name, tables), (left, right) in zip(long.items(), axes, strict=True):
        blocks = tables["blocks"]
        for column, colour, shift in (("shirk", GREEN, -0.008), ("inspect", VERMILION, 0.008)):
            left.plot(blocks["cost"] + shift, blocks[column], ".", color=colour, alpha=0.3)
            left.plot(*means(blocks["cost"], blocks[column]), "o-", color=colour, label=column)
        left.plot([0.2, 1], [0.2, 1], ":", color=GREEN)
        left.axhline(NASH_INSPECTION, linestyle=":", color=VERMILION)
        left.set(title=f"{_NAMES[name]} against {_NAMES[name]}", xlabel="Cost of inspection")
        left.set(ylabel="Rate over 5,000 trials", xlim=(0.2, 1), ylim=(-0.03, 1.03))
        first = select_rows(examples[name], examples[name]["repetition"] == 0)
        # `plot_rates` averages the windows that share a label.
        first["trial"] = first["trial"][_MERGED_WINDOWS - 1 :: _MERGED_WINDOWS].repeat(
            _MERGED_WINDOWS
        )
        plot_rates(first, right).set_title(f"The first run at cost {first['cost'][0]}")
    axes[0, 0].legend()
    return figure


def short_figure(blocks: Mapping[str, Table]) -> Figure:
    """Each learner's mean shirk rate and payoff in short blocks, against the cost."""
    figure, (shirking, payoff) = panels(1, 2)
    for name, table in blocks.items():
        for ax, column in ((shirking, "shirk"), (payoff, "employee_payoff")):
            ax.plot(*means(table["cost"], table[column]), "o-", label=_NAMES[name])
    shirking.plot([0, 1], [0, 1], ":", color=GREY, label="Equilibrium")
    payoff.axhline(_NASH_PAYOFF, linestyle=":", color=GREY)
    shirking.set(xlabel="Cost of inspection", ylabel="Shirk rate over 150 trials")
    payoff.set(xlabel="Cost of inspection", ylabel="The employee's mean payoff")
    shirking.legend()
    return figure
