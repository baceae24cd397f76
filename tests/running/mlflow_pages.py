"""Reads from a real MLflow store what its web interface would show."""

import json
import re

from tests.commands import mlflow_client, mlflow_runs


def linked_runs(folder, output):
    """The runs that the last link in a command's output selects, in its order."""
    experiment, key = re.findall(r"/experiments/(\d+)/runs\S*viewStateShareKey=(\w+)", output)[-1]
    client = mlflow_client(folder)
    view = json.loads(client.get_experiment(experiment).tags[f"mlflow.sharedViewState.{key}"])
    order = f"{view['orderByKey']} {'ASC' if view['orderByAsc'] else 'DESC'}"
    return client.search_runs([experiment], view["searchFilter"], order_by=[order])


def jobs_by_parent(folder):
    """The seeds of the runs under each parent run, the oldest parent first."""
    runs = mlflow_runs(folder)
    parents = [each.info.run_id for each in reversed(runs) if "bibench.sweep" in each.data.tags]
    return [
        sorted(
            each.info.run_name.rpartition("seed=")[2]
            for each in runs
            if each.data.tags.get("mlflow.parentRunId") == parent
        )
        for parent in parents
    ]
