# @package _global_
# The sofa paper's Figure 1 (g) to (i): recovery and time as the row clusters grow.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset.cluster_rows: 100,150,200,300,400,500,600
      seed: range(15)
blocks:
  - algo: {name: sofa, weighted: false, c_max: [100, 200], counters: [100, 200]}
  - algo: {name: sofa, weighted: true, c_max: 200, counters: 200} # Not in the paper.
  - algo: static_sofa,rs_dhillon,rs_zha
