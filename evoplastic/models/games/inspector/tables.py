"""The tables of a recorded lifetime of the inspector game, whoever played it."""

import numpy as np

from evoplastic.common.tables import Array, Table, Tables, row_count
from evoplastic.models.games.inspector.rules import EMPLOYEE, EMPLOYER, InspectorSettings

# The columns of the trials that are averaged over windows.
_AVERAGED_COLUMNS = ("shirk", "inspect", "employee_payoff", "employer_payoff")


def trial_table(costs: Array, choices: Array, payoffs: Array) -> Table:
    """Return a row for each trial. The choices and the payoffs are arrays [seat, trial]."""
    return {
        "cost": costs,
        "shirk": choices[EMPLOYEE],
        "inspect": choices[EMPLOYER],
        "employee_payoff": payoffs[EMPLOYEE],
        "employer_payoff": payoffs[EMPLOYER],
    }


def summary_tables(settings: InspectorSettings, trials: Table) -> Tables:
    """Return the means of a lifetime's trials over each window, and over each block."""
    return {
        "strategy": _window_means(settings, trials, settings.window),
        "blocks": block_means(settings, trials),
    }


def block_means(settings: InspectorSettings, trials: Table) -> Table:
    """Average the trials over each block."""
    return _window_means(settings, trials, window=settings.trials)


def _window_means(settings: InspectorSettings, trials: Table, window: int) -> Table:
    """Average the trials over windows. A window's `trial` counts those played at its end."""
    block_length = settings.trials
    trial_count = row_count(trials)

    # Each block starts a new window, so its last window may be shorter.
    position_in_block = np.arange(trial_count) % block_length
    starts = np.flatnonzero(position_in_block % window == 0)
    ends = np.append(starts[1:], trial_count)
    lengths = ends - starts

    windows = {
        "trial": ends,
        "trials": lengths,
        "block": starts // block_length,
        "cost": trials["cost"][starts],
    }
    for name in _AVERAGED_COLUMNS:
        windows[name] = np.add.reduceat(trials[name], starts) / lengths
    return windows
