"""Asso's greedy algorithm, and the starts and row samples of bmf_local."""
