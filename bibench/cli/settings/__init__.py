"""Turns a command line and a YAML file of settings into overrides for Hydra."""
