"""What only the correlation-clustering plugins use."""
