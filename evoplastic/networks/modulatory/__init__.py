"""The modulatory network of Soltoggio et al. (2008), and its genome."""
