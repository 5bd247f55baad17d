"""Small benchmark tasks of meta-learning, whose best scores are known."""
