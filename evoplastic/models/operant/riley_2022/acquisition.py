"""Experiment three: preference on Stubbs-Pliskoff schedules (Figures 12 and 13)."""

from typing import Any, NamedTuple

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import at_least, clearly_above
from evoplastic.common.tables import Array, Tables, select_rows
from evoplastic.models.operant.analysis.preference import pooled_preference
from evoplastic.models.operant.figures import plot_sequences
from evoplastic.models.operant.riley_2022.hypotheses import hypothesis, printed, rises
from evoplastic.models.operant.riley_2022.organisms import (
    COLOURS,
    ETBD,
    NAMES,
    NET_ONE,
    NET_TWO,
    ORGANISMS,
)
from evoplastic.models.operant.riley_2022.simulations import by_repetition, shipped_task, simulate
from evoplastic.report.style import panels

RICH, LEAN = "RI 25", "RI 60"
REINFORCERS = 40
AFTER_THREE_LEFT = {ETBD: 1.34, NET_ONE: 0.99, NET_TWO: 1.00}


class Learning(NamedTuple):
    """One organism at one rate of reinforcement, with one repetition a row."""

    sensitivity: Array
    """By reinforcers so far: the slope of log(B1/B2) on the log of the arranged ratio."""
    after: dict[str, Array]
    """log(B1/B2) after each sequence of reinforcers."""


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Run phase two, whose first ten reinforcers are phase one."""
    task: dict[str, Any] = shipped_task("etbd-acquisition") | {
        "details": ["preference_by_reinforcer", "preference_by_sequence"],
        "successive_reinforcers": REINFORCERS,
        "presentations": 15 if context.quick else 50,
    }
    conditions = {
        f"{name} {rate}": {
            "controller.name": name,
            "task.schedules": [one | {"stubbs_pliskoff": rate} for one in task["schedules"]],
        }
        for name in ORGANISMS
        for rate in (RICH, LEAN)
    }
    tables = simulate(context, "acquisition", 2 if context.quick else 10, task, conditions)
    ratios = np.array([schedule["ratio"] for schedule in task["schedules"]])
    found = {condition: _learning(tables, condition, ratios) for condition in conditions}
    _draw(context, tables, found)
    return [c for n in ORGANISMS for c in claims(n, found[f"{n} {RICH}"], found[f"{n} {LEAN}"])]


def claims(name: str, rich: Learning, lean: Learning) -> list[Claim]:
    """Hypotheses j to l, and the highest point of the tree."""
    both = (rich.sensitivity + lean.sensitivity) / 2
    reached = mean_estimate(both[:, 7] / both[:, REINFORCERS // 2 :].mean(axis=1))
    early = (rich.sensitivity - lean.sensitivity)[:, 1:4].mean(axis=1)
    margin = mean_estimate(np.minimum(_interleaving(rich.after), _interleaving(lean.after)))
    highest = AFTER_THREE_LEFT[name]
    return [
        hypothesis(
            "j",
            name,
            "Sensitivity after 7 reinforcers, over its mean after 20 to 39",
            reached,
            at_least(0.9),
        ),
        rises(
            "k", name, "Sensitivity after 1 to 3 reinforcers on RI 25, less that on RI 60", early
        ),
        hypothesis(
            "l",
            name,
            "The least by which a disconfirmation shifts log(B1/B2) more than a confirmation, or "
            "by which RL lies above LR",
            margin,
            clearly_above(0),
        ),
        printed(
            f"{name}-three-left",
            f"{NAMES[name]} has log(B1/B2) = {highest:.2f} after three left reinforcers on RI 25 "
            "(Figure 13)",
            rich.after["LLL"],
            highest,
            0.1,
        ),
    ]


def _interleaving(after: dict[str, Array]) -> Array:
    margins = [after["RL"] - after["LR"]]
    for start in ("L", "R", "LL", "LR", "RL", "RR"):
        same, other = start[-1], "L" if start[-1] == "R" else "R"
        margins.append(
            abs(after[start + other] - after[start]) - abs(after[start + same] - after[start])
        )
    return np.asarray(np.min(margins, axis=0))


def _learning(tables: Tables, condition: str, ratios: Array) -> Learning:
    left, right = (
        by_repetition(tables["preference_by_reinforcer"], condition, side, len(ratios), REINFORCERS)
        for side in ("B1", "B2")
    )
    x = np.log10(ratios)[:, np.newaxis]
    # Half a response keeps a bin finite in which one side has none.
    sensitivity = (np.log10((left + 0.5) / (right + 0.5)) * x).sum(axis=1) / (x * x).sum()
    tree = pooled_preference(
        tables["preference_by_sequence"], "experiment", "repetition", "sequence"
    )
    sequences = by_repetition(tree, condition, "sequence")[0].tolist()
    values = by_repetition(tree, condition, "log_behaviour_ratio").T
    return Learning(sensitivity, dict(zip(sequences, values, strict=True)))


def _draw(context: ReproductionContext, tables: Tables, found: dict[str, Learning]) -> None:
    figure, axes = panels(2, 2)
    curves, sequences = axes[0, 0], tables["preference_by_sequence"]
    for ax, name in zip(axes.flat[1:], ORGANISMS, strict=True):
        for rate, line in ((RICH, "-"), (LEAN, "--")):
            means = found[f"{name} {rate}"].sensitivity.mean(axis=0)[:11]
            curves.plot(means, line, color=COLOURS[name], label=f"{NAMES[name]}, {rate}")
        plot_sequences(select_rows(sequences, sequences["experiment"] == f"{name} {RICH}"), ax)
        ax.set(title=f"{NAMES[name]}, {RICH}", ylim=(-1.6, 1.9))
    curves.set(xlabel="Reinforcers so far", ylabel="Sensitivity to the arranged ratio")
    curves.legend(loc="lower right")
    context.save_figure("acquisition", figure)
