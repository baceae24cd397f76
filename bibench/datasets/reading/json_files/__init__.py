"""Reads JSON and JSON Lines as tables, without loading a large file whole.

`cursor` parses a text piece by piece, and `json_file` tells JSON from other text. `shapes` finds
the records in a document, `nesting` flattens them, and `table` hands them on as a table.
"""
