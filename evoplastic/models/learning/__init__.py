"""Small learning tasks with known optima: the yardsticks of meta-learning."""
