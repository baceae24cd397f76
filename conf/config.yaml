# Every installed plugin is an option of algo, dataset or metrics, with its parameters' defaults in
# its class (`bibench list NAME`). The files in those groups are presets built on the plugins.
defaults:
  - plugin_parameters
  - _self_
  - algo: sofa
  - dataset: sbm
  - metrics: default
  - tracking: mlflow
  - engine: local
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

k: null # the number of true clusters if known, else 50; at most the number of rows
seed: 0
threads: null # all cores, shared out among jobs that run side by side
limits: # for each fit
  seconds: null
  memory_mb: null
resume: false
objective: null # the metric that hydra/sweeper=optuna optimises
blocks: [] # in an experiment: settings that each give a grid of jobs of their own

hydra:
  job:
    name: bibench
  # Microseconds keep apart runs that start together.
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  output_subdir: null # .hydra is written with the result, so a failure cannot replace it
  callbacks:
    sweep:
      _target_: bibench.cli.sweep.StartSweep
