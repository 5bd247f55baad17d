"""Figures, films and the HTML page, for any task and any controller."""
