# @package _global_
# The labelled suite, with and without the true k. Narrow it with algo=A,B and kind=KIND.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: >-
        bbc, citeseer, classic3, cora, cstr, news20_cai, reuters21578, stackoverflow, tr41, tweet,
        mouse_bladder, pbmc68k, rna_mix, blogcatalog, dblp, email_eu, flickr, freebase, high_school,
        house_bills, senate_bills, anime, yelp_city, hmp, vltava, recipes
      algo: auto,hope_refined,lsa_leiden,lsa_kmeans,spherical_kmeans
      # A method that can do without k runs twice, and any other runs once.
      k: null,classes
      seed: range(3)
