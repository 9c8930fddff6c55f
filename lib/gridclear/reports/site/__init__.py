"""The output folder: each run's page, the index and the scoreboard."""
