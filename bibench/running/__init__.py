"""Runs fits, from Python or as the jobs of the command line.

Every fit takes the same steps. `methods` creates the algorithm, with the adapters in `own` for a
user's file, function or estimator. `preparation` decides its task, `warming` loads its libraries,
`fitting` runs it and checks its result, `stability` refits it on request, and `scoring` applies the
metrics.

For a `job`, the `runner` adds a run folder: `recording` fills in result.json, and `outputs` writes
the other files. The fit itself runs in a `worker` process that the `supervisor` holds to the
limits, and its passes over the data can run on the `dask_engine`.
"""
