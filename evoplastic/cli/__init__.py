"""The `evoplastic` command: parse, call the API, print."""
