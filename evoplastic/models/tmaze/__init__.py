"""The single and double T-mazes of Soltoggio et al. (2008)."""
