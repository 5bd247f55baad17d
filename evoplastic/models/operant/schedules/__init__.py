"""The operant chamber, and the tasks that are set in it."""
