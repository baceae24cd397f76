"""Formats that are a way to read a table."""
