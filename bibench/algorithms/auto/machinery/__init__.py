"""The steps of auto."""
