"""What only the min-max plugins use."""
