"""The inspector game, between an employee and an employer."""
