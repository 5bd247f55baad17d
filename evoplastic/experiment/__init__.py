"""The experiment file: its conditions, readers and templates."""
