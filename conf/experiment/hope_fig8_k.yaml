# @package _global_
# The HOPE paper's Figure 8 (c): time on a random graph as k grows.
# It has a tenth of the paper's vertices and edges, and leaves out its k = 1,000.
defaults:
  - override /dataset: sbm
  - override /metrics: cost

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algo: hope,hope_plus
      algo.rounding: fnem,snem
      # A planted cluster with no edges, and noise around it, is an Erdős–Rényi graph.
      dataset.k: 1
      dataset.cluster_columns: 1
      dataset.p: 1e-9
      dataset.cluster_rows: 10000
      dataset.columns: 10000
      dataset.noise_degree: 20
      k: 2,10,50,250
