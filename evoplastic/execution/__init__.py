"""Where work runs: threads, processes or Ray."""
