"""The two bees: Niv's evolved one with its genome, and Montague's hand-designed one."""
