"""The result that users hold in Python: a clustering that describes, draws, applies and saves."""
