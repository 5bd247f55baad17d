"""The interface between networks and tasks, and the networks that come with the package."""
