# The default settings of a run. Override any key on the command line, as in `k=10`.
# Every installed plugin is an option of algo, dataset or metrics, and `bibench list NAME` shows its
# parameters. The files in the folders beside this one are presets, which build on the plugins.

# The option that is chosen from each config group.
defaults:
  # Lets algo, dataset and metrics take any parameter of their plugin.
  - plugin_parameters
  # The keys of this file come next, so that the groups below can override them.
  - _self_
  # The clustering method. Set its parameters with algo.PARAMETER=VALUE.
  - algo: sofa
  # The data set. For your own file, use dataset=file dataset.path=FILE.
  - dataset: sbm
  # The metrics to compute, such as metrics=[nmi,ari]. The default is all that apply.
  - metrics: default
  # Where runs are logged besides their folders: mlflow or none.
  - tracking: mlflow
  # Where a fit's passes over the data run: local (on this machine's threads) or dask.
  - engine: local
  # Hydra writes no log file for a job.
  - override hydra/job_logging: none
  # Hydra prints no log messages of its own.
  - override hydra/hydra_logging: none

# The number of clusters. null means the number of true clusters if it is known, and otherwise 50,
# but at most the number of rows. Some methods, such as auto, then find the number themselves.
# classes gives the number of true classes to those methods too.
k: null
# The random seed of the method, and of generated data.
seed: 0
# The number of threads. null means all cores, divided among the jobs that run in parallel.
threads: null
# Limits on each fit. A fit that exceeds one is stopped, and a sweep goes on with its next job.
limits:
  # The longest time that a fit may take, in seconds. null means no limit.
  seconds: null
  # The most memory that a fit may use, in MiB. null means no limit.
  memory_mb: null
# How often to refit the method on a random 80% of the rows, to measure how stable each cluster is.
# null or 0 means never. The refits change neither the result nor its time.
stability: null
# Whether to reuse the result of a job that has already finished, instead of running it again.
resume: false
# The metric that a parameter search (hydra/sweeper=optuna) optimises, such as nmi.
objective: null
# A list of settings, each of which gives a sweep its own grid of jobs.
blocks: []

# The settings of Hydra, the library that composes this config and launches the jobs.
hydra:
  # Hydra's settings for each job.
  job:
    # The name that Hydra and its launchers give to a job.
    name: bibench
  # Hydra's settings for a single run.
  run:
    # The folder of a single run. The microseconds keep apart runs that start together.
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  # Hydra's settings for a sweep.
  sweep:
    # The folder of a sweep, which holds the leaderboard and a numbered folder for each job.
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  # Where Hydra saves the config. With null, bibench writes .hydra together with the result, so
  # that a failed run cannot replace the config of a finished one.
  output_subdir: null
  # The hooks that Hydra calls. Leave these as they are.
  callbacks:
    # The hook that checks and plans a sweep before its first job.
    sweep:
      # The class that implements the hook.
      _target_: bibench.cli.sweep.StartSweep
