# @package _global_
# bmf_local against asso, asso_iter and top_k at k = 10, on data dense enough to leave room above them.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algo: top_k,asso,asso_iter,bmf_local
      dataset: mushroom,movie_small_popular
      k: 10
      seed: range(5)
