# A sweep: bibench sweep.yaml
# A list gives a job for each value, and each block has a grid of its own.
config_dir: presets
dataset: shop
dataset.path: data/purchases.csv
dataset.labels: data/segments.csv
k: 3
seed: [0, 1]
resume: true
blocks:
  - algo:
      name: hope_plus
      alpha: [0.1, 0.5]
  - algo: [auto, random]
hydra:
  sweep:
    dir: results/sweep
