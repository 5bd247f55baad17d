"""The first study for any task, which compares kinds of learner.

`profile.py` measures the task, `learners.py` fits each kind of learner to it, `budget.py` sizes
their searches, and `text.py` writes the experiment file.
"""
