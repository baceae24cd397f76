# @package _global_
# The sofa paper's Figure 1 (a) to (c): recovery of planted clusters as p varies.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset.p: 0.5,0.6,0.7,0.8,0.9
      seed: range(15)
blocks:
  - algo: {name: sofa, weighted: false, c_max: [100, 200], counters: [100, 200]}
  - algo: {name: sofa, weighted: true, c_max: 200, counters: 200} # Not in the paper.
  - algo: static_sofa,rs_dhillon,rs_zha
