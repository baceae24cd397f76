"""Rows of fields, from delimited text, sheets, JSON Lines, Arrow or a folder of parts."""
