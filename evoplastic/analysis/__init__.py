"""Fits and statistics."""
