"""Reads the rows that are to be assigned, and matches their columns with those of the fit."""
