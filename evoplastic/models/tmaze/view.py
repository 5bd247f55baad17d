"""The view of the T-mazes, which turns a recorded lifetime into a trace and a film."""

import dataclasses
import functools

import numpy as np

from evoplastic import View
from evoplastic.models.tmaze.film import maze_film
from evoplastic.probes.replay import Recording
from evoplastic.report.trace import Choices, LifetimeTrace, network_trace


class MazeView(View):
    """The ends chosen against the reward, and a film of the walk."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        trials = recording.lifetime.tables["trials"]
        updates = recording.lifetime.traces["updates"]
        names = end_names(recording.task.settings.turns)

        # `NO_END` is −1, so it picks the last label.
        labels = np.array([*names, "-"])
        named_trials = trials | {
            "high_end": labels[trials["high_end"]],
            "end": labels[trials["end"]],
        }

        trace = network_trace(recording, named_trials, updates["trial"])
        return dataclasses.replace(
            trace,
            choices=Choices(names, trials["end"], trials["high_end"], "high reward"),
            film=functools.partial(maze_film, recording, trace),
        )


def end_names(turns: int) -> list[str]:
    """Name each end by the turns that lead to it, such as `left-right`, or `LRR` if many."""
    if turns <= 2:
        words = {"0": "left", "1": "right"}
        separator = "-"
    else:
        words = {"0": "L", "1": "R"}
        separator = ""

    names = []
    for end in range(2**turns):
        binary_digits = f"{end:0{turns}b}"
        names.append(separator.join(words[digit] for digit in binary_digits))
    return names
