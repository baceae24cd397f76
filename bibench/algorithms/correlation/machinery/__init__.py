"""The solvers and base classes that only the correlation-clustering plugins use."""
