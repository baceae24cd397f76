"""Scripts that keep the generated parts of the manual up to date. They are not installed."""
