"""One folder a model. Each plugs into the core through its `parts.toml`."""
