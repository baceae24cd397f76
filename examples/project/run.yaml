# One run: bibench run.yaml
# Paths are relative to this file, wherever the command is typed.
algo: auto
dataset:
  name: file
  path: data/purchases.csv
  labels: data/segments.csv
hydra:
  run:
    dir: results/auto
