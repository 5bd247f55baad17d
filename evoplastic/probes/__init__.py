"""Questions put to a champion or a task: replay, controls, lesions, pruning, lineage."""
