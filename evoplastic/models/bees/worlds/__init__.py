"""Two colours of flower: in a field, on a robot's walls, or side by side."""
