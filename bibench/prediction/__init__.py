"""Assigns new rows to the clusters of a finished fit, whichever method made it."""
