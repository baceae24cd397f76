# @package _global_
# The streaming methods for signed graphs when they may hold only a small part of the graph.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: signed_sbm
      dataset.complete: true
      dataset.k: 5
      dataset.cluster_nodes: 600
      dataset.churn: 0,1
      algo: cc_local,cc_mwu,cc_sdp,cc_sample,cc_pivot,cc_trivial
      algo.edge_budget: 48000
      algo.work: 50
      k: 5
      seed: range(5)
