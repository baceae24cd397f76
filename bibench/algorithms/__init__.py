"""The built-in clustering methods, with one package for each family of methods."""
