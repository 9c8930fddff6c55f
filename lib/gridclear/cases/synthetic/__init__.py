"""Generated cases."""
