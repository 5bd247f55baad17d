"""Validated settings, overrides, and TOML and JSON as people type them."""
