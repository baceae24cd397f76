"""Downloads files, and sorts, filters and caches the graphs that data sets produce."""
