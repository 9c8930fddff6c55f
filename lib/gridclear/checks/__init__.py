"""Independent checkers, which verify results from the tables and share no code with the models."""
