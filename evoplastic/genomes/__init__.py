"""Encodings: how genomes are created, varied, decoded and written as JSON."""
