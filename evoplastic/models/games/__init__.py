"""Learners in two-player games, after Friedrich and Senn (2012)."""
