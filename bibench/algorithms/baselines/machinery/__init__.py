"""Helpers that only the baselines use."""
