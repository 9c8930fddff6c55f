"""Bytes to checked DataFrames."""
