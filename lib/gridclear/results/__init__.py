"""What every market's results share: the ledger, schedules, prices, and display in a notebook."""
