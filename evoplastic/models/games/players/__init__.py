"""The learners of Friedrich and Senn (2012), which take either seat of a two-player game."""
