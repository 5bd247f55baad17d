"""The dissertation's organisms, with their names and colours in claims and figures."""

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from evoplastic.report.style import BLUE, GREEN, ORANGE, PURPLE

# The names under which the controllers are registered.
ETBD = "etbd"
NET_ONE = "net-one"
NET_TWO = "net-two"
REB = "net-one-reb"  # REB is "reinforce every behaviour".
PRINTED_REB = "net-one-reb-printed"

ORGANISMS = (ETBD, NET_ONE, NET_TWO)
"""The three that the dissertation tests against its hypotheses."""

NAMES = {
    ETBD: "ETBD",
    NET_ONE: "Net one",
    NET_TWO: "Net two",
    REB: "Net one with REB",
    PRINTED_REB: "Net one with printed REB",
}
COLOURS = {
    ETBD: "black",
    NET_ONE: BLUE,
    NET_TWO: GREEN,
    REB: ORANGE,
    PRINTED_REB: PURPLE,
}


def plot_organism(ax: Axes, organism: str, x: ArrayLike, y: ArrayLike) -> None:
    """Draw a line in an organism's colour, labelled with its name."""
    ax.plot(x, y, "o-", color=COLOURS[organism], label=NAMES[organism], markersize=3, linewidth=1)
