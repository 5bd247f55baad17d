"""Worlds as fitness functions. A module that defines `TASK` is a built-in task."""
