# Run a fit's passes over the data in one process on this machine.
name: local
# This key is for engine=dask, and must stay null here.
workers: null
# This key is for engine=dask, and must stay null here.
address: null
