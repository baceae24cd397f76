"""What only the spectral plugins use."""
