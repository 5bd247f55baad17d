"""The public functions. Import them from `evoplastic` itself."""
