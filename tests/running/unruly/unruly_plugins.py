"""Plugins that misbehave. With this folder on PYTHONPATH they count as installed."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import bibench


class Unruly(bibench.Algorithm):
    """Does what it is told."""

    warm_up = False

    act: str = "behave"

    def fit(self, matrix, task):
        print("plugins may print")
        labels = np.random.default_rng(task.seed).integers(task.k, size=matrix.shape[0])
        match self.act:
            case "raise":
                raise KeyError("<b>boom</b>")
            case "exit":
                sys.exit(0)
            case "segfault":
                os.kill(os.getpid(), signal.SIGSEGV)
            case "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            case "hang":
                subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
                time.sleep(600)
            case "wait" if task.seed == 2 and Path("hold").exists():
                Path("waiting").touch()
                time.sleep(600)
            case "count":
                with Path("fits").open("a") as fits:
                    print(task.k, task.seed, file=fits)
                if task.seed == 5 and Path("break").exists():
                    raise KeyError("broken for now")
            case "hog":
                hoard = [np.ones(2**23) for _ in range(16)]
                time.sleep(len(hoard))
            case "spike":
                np.ones(2**25).sum()
            case "short":
                labels = labels[:-1]
            case "bare":
                return labels
            case "decline":
                raise bibench.NotApplicable("not today")
            case "scribble":
                matrix.data[:] = 7
            case "unseeded":
                labels = np.random.default_rng().permutation(labels)
        return bibench.Clustering.from_labels(labels, figures={"nmi": 9.0, "hits@10": 1})


class Faulty(bibench.Metric):
    """Always NaN."""

    on_request = True

    def measure(self, evaluation):
        return float("nan")
