"""The protocols of a task: a batch, a function, a world or a compiled world."""
