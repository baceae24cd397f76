"""The data structures and compiled loops that only the min-max plugins use."""
