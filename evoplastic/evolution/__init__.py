"""The generation loop, studies, simulations, scoring and progress."""
