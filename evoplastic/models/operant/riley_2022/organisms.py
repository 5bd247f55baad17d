"""The dissertation's organisms, as the figures name and colour them."""

from typing import Any

from matplotlib.axes import Axes

from evoplastic.report.style import BLUE, GREEN, ORANGE, PURPLE

ETBD, NET_ONE, NET_TWO = ORGANISMS = ("etbd", "net-one", "net-two")
REB, PRINTED_REB = "net-one-reb", "net-one-reb-printed"

NAMES = {
    ETBD: "ETBD",
    NET_ONE: "Net one",
    NET_TWO: "Net two",
    REB: "Net one with REB",
    PRINTED_REB: "Net one with printed REB",
}
COLOURS = {ETBD: "black", NET_ONE: BLUE, NET_TWO: GREEN, REB: ORANGE, PRINTED_REB: PURPLE}


def draw(ax: Axes, organism: str, x: Any, y: Any) -> None:
    """One organism's line."""
    ax.plot(x, y, "o-", color=COLOURS[organism], label=NAMES[organism], markersize=3, linewidth=1)
