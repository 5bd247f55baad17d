"""A user's package with one part of every kind. It imports only evoplastic's public names."""
