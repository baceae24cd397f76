"""The row partition that needs no k."""
