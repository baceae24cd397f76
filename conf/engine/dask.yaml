# Spread a fit's passes over the data across a Dask cluster.
name: dask
# The number of workers to start on this machine. null means one for each thread.
workers: null
# The scheduler of a cluster that is already running, such as tcp://HOST:8786.
address: null
