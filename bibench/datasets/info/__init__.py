"""Joins a second table to the rows or the columns, which gives them names and attributes."""
