"""From a path to bytes and lines: archives, encodings, and files that are no data."""
