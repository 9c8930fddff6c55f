"""The formulations, in cvxpy and pandas. Nothing here searches for a solution."""
