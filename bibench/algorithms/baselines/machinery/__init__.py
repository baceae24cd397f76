"""What only the baselines use."""
