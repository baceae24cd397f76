"""`bibench --help`."""

import textwrap

from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS

_HELP = """\
bibench clusters bipartite data and finds out which method is best.

Run
  bibench algo=auto dataset=file dataset.path=edges.csv      clusters, with no labels and no k
  bibench                                       sofa on a planted graph; no download
  bibench algo=sofa dataset=movie k=100         MovieLens 20M
  bibench algo=hope+ dataset=file dataset.path=edges.csv dataset.labels=labels.csv
  bibench -m algo=sofa,pcv,hope dataset.p=0.5,0.7 seed=0,1,2       a sweep and its leaderboard
  bibench -m +experiment=NAME                   an experiment from a paper
  bibench FILE.yaml [key=value ...]             your own settings: a single run or a sweep

Commands
  bibench list [NAME]           what is installed and what to pick; with a name, its parameters
  bibench compare dataset=...   which method is best on this data
  bibench describe dataset=...  size, degrees and labels of a data set, and how it was read
  bibench report FOLDER...      an HTML page and tables; of one run, also its clusters.html
  bibench rerun FOLDER          a stored run or sweep once more
  bibench sync FOLDER...        log the runs that MLflow lacks
  bibench ui                    the MLflow UI for the runs made here
  bibench check NAME            the conformance suite, on any algorithm

Keys
  algo=NAME, algo.PARAMETER=VALUE         the method
  dataset=NAME, dataset.PARAMETER=VALUE   the data
  k=N                   clusters; default: the number of true clusters if known, else 50;
                        algo=auto finds its own
  seed=N, threads=N     default: 0, and all cores
  metrics=[nmi,ari]     default: all that apply
  limits.seconds=N, limits.memory_mb=N    for each fit; off by default
  engine=local|dask     where a fit's passes run; with engine.workers=N or engine.address=URL
  tracking=mlflow|none  MLflow logs to mlflow.db here, or to MLFLOW_TRACKING_URI
  resume=true           skip jobs that have already finished
  hydra.run.dir=FOLDER  where clusters.html, rows.csv, markers.csv and result.json go
  hydra/launcher=joblib run a sweep's jobs side by side
  --config-dir FOLDER   your own presets, in its algo/, dataset/ and experiment/

Environment
  BIBENCH_DATA=FOLDER   the cache of downloads and parsed data
  BIBENCH_LOCAL_DATA=FOLDER   where named data sets are looked for before any download
  BIBENCH_OFFLINE=1     never touch the network
"""


def experiment_names() -> list[str]:
    return sorted(path.stem for path in (CONF / "experiment").glob("*.yaml"))


def main(_: list[str]) -> int:
    print(_HELP)
    groups = {
        "algo": ALGORITHMS.names(),
        "dataset": DATASETS.names(),
        "metrics": METRICS.names(),
        "+experiment": experiment_names(),
    }
    for group, names in groups.items():
        print(textwrap.fill(f"{group}: {', '.join(names)}", 96, subsequent_indent="  "))
    print("\n--cfg job shows the composed config; --hydra-help lists Hydra's own flags.")
    return 0
