"""One lifetime as text, trial by trial."""

import shutil

import numpy as np

from evoplastic.common.text import cell_text, shortened, table_text
from evoplastic.report.trace import Choices, LifetimeTrace, Trials

_FIRST_ROWS = 10
_MAX_COLUMNS, _LONGEST_LABEL = 100, 24
_MAX_STRIPS, _MAX_LINES = 3, 12
# By whether an option was chosen, plus twice whether it held the reward.
_MARKS = np.array([" ", "o", "-", "#"])


def narrate(trace: LifetimeTrace, trials: Trials = None) -> str:
    """A chart of the choices, and a row for each of `trials`, or else for the first few."""
    whole, span = trace.span(None), trace.span(trials)
    if not whole:
        return ""
    rows = span if trials else span[:_FIRST_ROWS]
    columns = (column[rows.start : rows.stop].tolist() for column in trace.trials.values())
    table = table_text(list(trace.trials), zip(*columns, strict=True))
    if len(rows) < len(span):
        table += (
            f"\n... and {len(span) - len(rows)} more: see --trials FIRST-LAST, or --trials all."
        )
    if trace.choices is None:
        return table
    room = shutil.get_terminal_size((_MAX_COLUMNS, 0)).columns - _margin(trace.choices) - 2
    width = max(10, min(_MAX_COLUMNS, room // 10 * 10))
    count = min(_MAX_STRIPS, max(1, _MAX_LINES // len(trace.choices.options)))
    strips = [
        _strip(trace.choices, span[n : n + width]) for n in range(0, len(span), width)[:count]
    ]
    key = f"A column for each {trace.unit}. o chosen"
    key += f"   - {trace.choices.reward_label}   # both" if trace.choices.reward_label else ""
    return "\n\n".join([key, *strips, table])


def _margin(choices: Choices) -> int:
    return min(_LONGEST_LABEL, max(map(len, choices.options))) + 1


def _strip(choices: Choices, trials: range) -> str:
    chosen, rewarding = choices.chosen[trials], choices.rewarding[trials]
    width = _margin(choices)
    lines = [" " * (width + 1) + "".join(f"{trial:<10}" for trial in trials[::10]).rstrip()]
    for number, option in enumerate(choices.options):
        marks = "".join(_MARKS[(chosen == number) + 2 * (rewarding == number)])
        lines.append(f"{shortened(cell_text(option), _LONGEST_LABEL):{width}}|{marks}|")
    return "\n".join(lines)
