"""The HDF5 lineage log and other stored results."""
