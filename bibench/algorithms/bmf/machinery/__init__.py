"""Asso's candidates and bitsets."""
