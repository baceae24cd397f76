# @package _global_
# The sofa paper's Figure 1 (d) to (f): recovery as the column clusters grow.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset.cluster_columns: 15,20,30,50
      seed: range(15)
blocks:
  - algo: {name: sofa, weighted: false, c_max: [100, 200], counters: [100, 200]}
  - algo: {name: sofa, weighted: true, c_max: 200, counters: 200} # Not in the paper.
  - algo: static_sofa,rs_dhillon,rs_zha
