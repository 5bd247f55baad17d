"""Draw docs/champion.png from the shipped double-maze champion, with the public API alone."""

from pathlib import Path

from matplotlib.figure import Figure

import evoplastic

MOVES = {
    "task.trials": 80,
    "task.move_interval": 20,
    "task.move_jitter": 0,
    "task.move_to": "other",
}

figure = Figure(figsize=(12, 4.4), layout="constrained")
axes = figure.subplot_mosaic("AB;AC", width_ratios=[1, 1.15])
replay = evoplastic.replay("double-tmaze", lifetimes=1, overrides=MOVES)
evoplastic.plot_network(evoplastic.prune("double-tmaze"), axes["A"])
evoplastic.plot_choices(replay, axes["B"]).set_xlabel("")
evoplastic.plot_modulation(replay, axes["C"])
evoplastic.save_figure(figure, Path(__file__).parents[2] / "docs" / "champion.png")
