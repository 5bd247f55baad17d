"""Experiment files, and the runs, studies and replays that they describe."""
