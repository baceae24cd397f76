# @package _global_
# The HOPE paper's Table 4: its three methods over its grid of alpha and beta, and six baselines.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: cora,citeseer,blogcatalog,flickr
      seed: range(5)
blocks:
  - algo: hope,hope_plus
    algo.rounding: fnem,snem
    algo.alpha: 0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9
    algo.beta_per_k: range(2,9)
  - algo: kmeans,nmf,birch,spectral,kluger,dhillon
