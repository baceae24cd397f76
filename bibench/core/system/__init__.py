"""The process and its environment: resource limits, memory, signals and credentials in URLs."""
