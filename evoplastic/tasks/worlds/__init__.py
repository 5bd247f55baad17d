"""Ways to write a task for modulatory networks: a function, a world or a compiled world."""
