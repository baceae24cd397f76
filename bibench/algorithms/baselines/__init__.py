"""Baselines: the standard methods that a user would try first, mostly from other libraries."""
