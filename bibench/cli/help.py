"""`bibench --help`: an overview of the commands and settings."""

import textwrap

from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS
from bibench.reporting.console import WIDTH

_HELP = """\
bibench clusters bipartite data, and finds out which method is best for it.

Run a method
  bibench algo=auto dataset=file dataset.path=edges.csv
      Cluster your own file. This needs no labels and no number of clusters.
  bibench algo=hope_plus dataset=cora k=7
      Find 7 clusters in a public data set, and score them against its labels.
  bibench
      Run the default method on generated data. Nothing is downloaded.
  bibench -m algo=sofa,pcv,hope dataset.p=0.5,0.7 seed=0,1,2
      Run a sweep, with one job for each combination, and print a leaderboard.
  bibench -m +experiment=NAME
      Repeat an experiment from a paper.
  bibench FILE.yaml [key=value ...]
      Read the settings of a run or a sweep from a file.

Commands (each has its own --help)
  bibench list [NAME]           List what is installed, or explain one item.
  bibench describe dataset=...  Show a data set's size and how it was read.
  bibench compare dataset=...   Find out which method is best on a data set.
  bibench report FOLDER...      Write an HTML page and tables for stored runs.
  bibench predict RUN FILE      Assign new rows to a stored run's clusters.
  bibench rerun FOLDER          Repeat a stored run or sweep.
  bibench sync FOLDER...        Log stored runs that are missing from MLflow.
  bibench ui                    Start MLflow's web interface.
  bibench check NAME            Test that a method obeys the plugin contract.

Settings
  algo=NAME                The method. algo.PARAMETER=VALUE sets a parameter.
  algo=FILE.py:NAME        Your own method: a function (matrix, k, seed), a
                           scikit-learn clusterer or a plugin class.
  dataset=NAME             The data. dataset.PARAMETER=VALUE sets a parameter.
  k=N                      The number of clusters. The default is the number of
                           true clusters if it is known, and otherwise 50.
                           algo=auto finds the number itself.
  k=classes                Give every method the number of true classes.
  seed=N                   The random seed. The default is 0.
  threads=N                The number of threads. The default is all cores.
  metrics=[nmi,ari]        The metrics. The default is all that apply.
  stability=N              Refit on N subsamples of the rows, and report how
                           stable each cluster is.
  limits.seconds=N         Stop a fit that takes longer than this.
  limits.memory_mb=N       Stop a fit that takes more memory than this, in MiB.
  engine=dask              Spread a fit's passes over the data across a Dask
                           cluster. Add engine.workers=N or engine.address=URL.
  tracking=none            Do not log to MLflow. By default, runs are logged to
                           MLFLOW_TRACKING_URI, or else to ./mlflow.db.
  resume=true              Skip the jobs that have already finished.
  hydra.run.dir=FOLDER     The folder for a single run's files.
  hydra.sweep.dir=FOLDER   The folder for a sweep's files.
  hydra/launcher=joblib    Run a sweep's jobs in parallel.

Flags
  -m, --multirun           Run a sweep over the comma-separated values.
  --config-dir FOLDER      Find your own presets in this folder's algo/,
                           dataset/ and experiment/.
  --cfg job                Print the composed settings, and run nothing.
  --hydra-help             List the flags of Hydra, which reads the settings.
  --version                Print bibench's version.

Environment variables
  BIBENCH_DATA=FOLDER        The cache of downloads and parsed data.
  BIBENCH_LOCAL_DATA=FOLDER  Look here for a named data set before downloading.
  BIBENCH_OFFLINE=1          Never download anything.

Installed names (`bibench list` describes them)"""


def experiment_names() -> list[str]:
    """Return the names of the built-in experiments, sorted."""
    return sorted(path.stem for path in (CONF / "experiment").glob("*.yaml"))


def main(_: list[str]) -> int:
    """Print the overview and the names of all that is installed, and return the exit code."""
    print(_HELP)
    groups = {
        "algo": ALGORITHMS.names(),
        "dataset": DATASETS.names(),
        "metrics": METRICS.names(),
        "+experiment": experiment_names(),
    }
    for group, names in groups.items():
        names_line = f"{group}: {', '.join(names)}"
        print(textwrap.fill(names_line, WIDTH, initial_indent="  ", subsequent_indent="    "))
    return 0
