# Only the number of clusters and the time, passes and memory of the fit, for timing runs.
defaults:
  - clusters
  - fit_seconds
  - passes
  - peak_memory_mb
