"""The registry of parts, users' code, and its fingerprints."""
