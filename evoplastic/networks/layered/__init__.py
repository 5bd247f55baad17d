"""Layered networks whose plasticity rule is a formula."""
