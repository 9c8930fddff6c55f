"""The algorithms that solve a commitment model, and explain an infeasible one."""
