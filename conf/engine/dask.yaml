name: dask
workers: null # of a cluster on this machine; default: one for each thread
address: null # or the scheduler of a running cluster, such as tcp://HOST:8786
