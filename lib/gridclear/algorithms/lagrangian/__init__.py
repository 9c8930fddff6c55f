"""Lagrangian decomposition of a large fleet, with one subproblem for each unit."""
