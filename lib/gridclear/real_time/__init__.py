"""The real-time market: a committed day, dispatched period by period on what happened."""
