"""Helpers that only the spectral plugins use."""
