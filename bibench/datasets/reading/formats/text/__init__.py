"""Text formats with a grammar of their own."""
