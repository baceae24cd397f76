"""The built-in metrics, each of which describes a clustering by one number."""
