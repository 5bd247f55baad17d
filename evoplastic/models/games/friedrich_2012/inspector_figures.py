"""Our versions of Figures 3 and 4."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic.analysis.grouping import means_by_key
from evoplastic.common.tables import Table, Tables, select_rows
from evoplastic.models.games.inspector.rules import NASH_INSPECTION
from evoplastic.models.games.inspector.view import RATE_COLOURS, plot_rates
from evoplastic.report.style import GREY, panels

_LEARNER_TITLES = {"prl": "pRL", "td": "TD", "pcov": "pCOV", "re1": "RE1", "re3": "RE3"}

# The dots of the two rates are moved sideways, so that they do not cover each other.
_DOT_OFFSETS = {"shirk": -0.008, "inspect": 0.008}

# One run's rates are noisy, so each of its points is the mean of this many windows.
_WINDOWS_PER_POINT = 5

# What the employee earns at the equilibrium, whatever the cost.
_NASH_PAYOFF = 0.5


def cost_steps_figure(population: Table, single_neurons: Table, learning_rate: str) -> Figure:
    """Draw the mean rates as the cost steps, for populations and for the best single neurons."""
    figure, (population_ax, single_ax) = panels(1, 2)

    plot_rates(population, population_ax)
    population_ax.set_title("Populations of 100")

    plot_rates(single_neurons, single_ax)
    single_ax.set_title(f"Single neurons at their best, {learning_rate}")
    return figure


def long_blocks_figure(by_learner: Mapping[str, Tables], examples: Mapping[str, Table]) -> Figure:
    """Draw a row for each learner: its mean rates against the cost, and one run over time.

    Args:
        by_learner: The tables of each learner's long blocks.
        examples: Each learner's rows of `strategy` at one cost.
    """
    figure, axes = panels(len(by_learner), 2)

    for name, (cost_ax, time_ax) in zip(by_learner, axes, strict=True):
        _plot_rates_by_cost(by_learner[name]["blocks"], cost_ax)
        cost_ax.set_title(f"{_LEARNER_TITLES[name]} against {_LEARNER_TITLES[name]}")
        _plot_first_run(examples[name], time_ax)

    axes[0, 0].legend()
    return figure


def _plot_rates_by_cost(blocks: Table, ax: Axes) -> None:
    """Plot each run's rates as dots, their means as lines, and the equilibrium as dotted lines."""
    for column, colour in RATE_COLOURS.items():
        dot_positions = blocks["cost"] + _DOT_OFFSETS[column]
        ax.plot(dot_positions, blocks[column], ".", color=colour, alpha=0.3)

        costs, mean_rates = means_by_key(blocks["cost"], blocks[column])
        ax.plot(costs, mean_rates, "o-", color=colour, label=column)

    cost_range = (0.2, 1)
    ax.plot(cost_range, cost_range, ":", color=RATE_COLOURS["shirk"])
    ax.axhline(NASH_INSPECTION, linestyle=":", color=RATE_COLOURS["inspect"])
    ax.set(xlabel="Cost of inspection", xlim=cost_range)
    ax.set(ylabel="Rate over 5,000 trials", ylim=(-0.03, 1.03))


def _plot_first_run(strategy: Table, ax: Axes) -> None:
    run = select_rows(strategy, strategy["repetition"] == 0)

    # `plot_rates` averages the windows that share a `trial`, so give a point's windows the same.
    point_ends = run["trial"][_WINDOWS_PER_POINT - 1 :: _WINDOWS_PER_POINT]
    run["trial"] = point_ends.repeat(_WINDOWS_PER_POINT)

    plot_rates(run, ax)
    ax.set_title(f"The first run at cost {run['cost'][0]}")


def short_blocks_figure(by_learner: Mapping[str, Table]) -> Figure:
    """Draw each learner's mean shirk rate and payoff in short blocks, against the cost."""
    figure, (shirk_ax, payoff_ax) = panels(1, 2)

    for name, blocks in by_learner.items():
        costs, shirk_rates = means_by_key(blocks["cost"], blocks["shirk"])
        _, payoffs = means_by_key(blocks["cost"], blocks["employee_payoff"])
        shirk_ax.plot(costs, shirk_rates, "o-", label=_LEARNER_TITLES[name])
        payoff_ax.plot(costs, payoffs, "o-", label=_LEARNER_TITLES[name])

    shirk_ax.plot([0, 1], [0, 1], ":", color=GREY, label="Equilibrium")
    shirk_ax.set(xlabel="Cost of inspection", ylabel="Shirk rate over 150 trials")
    shirk_ax.legend()

    payoff_ax.axhline(_NASH_PAYOFF, linestyle=":", color=GREY)
    payoff_ax.set(xlabel="Cost of inspection", ylabel="The employee's mean payoff")
    return figure
