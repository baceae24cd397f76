"""The parts of the classifier. They use NumPy and SciPy only, as every run trains one."""
