# @package _global_
# greedy_refined against greedy in each order of the rows, and Mt-KaHyPar: the maximum load at k = 10.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: retail,marvel,americas_large,movie_small
      k: 10
      seed: range(5)
blocks:
  - algo: greedy
    dataset.order: stored,random,decreasing
  - algo: greedy_refined
  - algo: mtkahypar # Over a minute a run on retail.
    algo.row_weight: shares,degree,one
    seed: 0
