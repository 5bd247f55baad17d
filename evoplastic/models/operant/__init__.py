"""Artificial organisms on schedules of reinforcement, after Riley (2022)."""
