"""Building blocks for kernels that give the same bits on every machine."""
