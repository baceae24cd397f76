"""From a command line and a YAML file to overrides for Hydra."""
