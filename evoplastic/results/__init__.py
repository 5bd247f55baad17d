"""Runs and genomes as read from disk, and the experiment that they belong to."""
