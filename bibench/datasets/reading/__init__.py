"""Reads files and Python objects as graphs.

`source` opens the files, and `tables` splits them into fields. `detection` asks each of the
`formats` how well it matches, and has the best one read the edges with the tools in `edges`.
`paths` and `objects` are the entry points.
"""
