"""Reads delimited text, sheets, JSON Lines, Arrow data and folders of parts as one `Table` type."""
