"""Verifying a survivable market from its case's tables, with none of the model's code."""
