"""The command, and what runs notebooks for it."""
