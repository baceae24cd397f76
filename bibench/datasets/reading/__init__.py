"""The one way in: a source becomes a table, a format claims it, and gives edges."""
