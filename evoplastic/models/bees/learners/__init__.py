"""Niv's evolved bee with its genome, and Montague's hand-designed one."""
