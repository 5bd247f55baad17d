"""The single and double T-mazes of Soltoggio et al. (2008)."""

from evoplastic.tasks.tmaze.task import TMaze

TASK = TMaze
