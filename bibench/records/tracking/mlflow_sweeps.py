"""Keeps a resumed sweep under one parent run in MLflow, with each job under it once."""

import re
from collections import Counter
from collections.abc import Sequence

from mlflow import MlflowClient
from mlflow.entities import Run

PARENT_TAG = "mlflow.parentRunId"
"""The tag by which MLflow nests a run under another."""
_IDENTITY_TAGS = ("bibench.sweep_id", "bibench.plan")
"""The tags by which a sweep finds its parent run."""


def children_of(client: MlflowClient, parent: Run) -> list[Run]:
    """Return all runs under a parent run."""
    experiments, query = (
        [parent.info.experiment_id],
        f"tags.`{PARENT_TAG}` = '{parent.info.run_id}'",
    )
    page = client.search_runs(experiments, query)
    children = list(page)
    while page.token:
        page = client.search_runs(experiments, query, page_token=page.token)
        children += page
    return children


def gather(client: MlflowClient, parent: Run, children: Sequence[Run], jobs: Sequence[Run]) -> str:
    """Put a sweep's jobs under one parent run, and return that run's id.

    `parent` is the run with which the sweep started, and `children` are the runs under it. Only the
    jobs show whether the sweep has extended or narrowed an earlier one. If it has, the earlier
    parent takes over and the new one is deleted. A job that is merely shared with another sweep
    stays under that sweep's parent.
    """
    own = {job.info.run_id for job in jobs}
    is_new = all(child.info.run_id in own for child in children)
    strays = [job for job in jobs if PARENT_TAG not in job.data.tags]
    if is_new and (continued := _continued_sweep(client, parent, jobs)):
        earlier, earlier_children = continued
        if _finished(earlier_children) <= own:
            client.update_run(earlier.info.run_id, name=parent.info.run_name)
        for tag in _IDENTITY_TAGS:
            if tag in parent.data.tags:
                client.set_tag(earlier.info.run_id, tag, parent.data.tags[tag])
        for child in children:
            client.set_tag(child.info.run_id, PARENT_TAG, earlier.info.run_id)
        client.set_terminated(parent.info.run_id)
        client.delete_run(parent.info.run_id)
        parent, children = continued
    for job in strays:
        client.set_tag(job.info.run_id, PARENT_TAG, parent.info.run_id)
    _detach_earlier_attempts(client, children, jobs)
    return parent.info.run_id


def _finished(runs: Sequence[Run]) -> set[str]:
    """Return the ids of the runs that have a result."""
    return {run.info.run_id for run in runs if run.data.tags.get("bibench.status") == "finished"}


def _continued_sweep(
    client: MlflowClient, parent: Run, jobs: Sequence[Run]
) -> tuple[Run, list[Run]] | None:
    """Return the parent and children of an earlier sweep with a subset or superset of the jobs."""
    parents = Counter(job.data.tags.get(PARENT_TAG) for job in jobs)
    for run_id, count in parents.most_common():
        if run_id is None or run_id == parent.info.run_id:
            continue
        earlier = client.get_run(run_id)
        if earlier.info.lifecycle_stage == "active":
            children = children_of(client, earlier)
            if count == len(jobs) or _finished(children) <= _finished(jobs):
                return earlier, children
    return None


def _detach_earlier_attempts(
    client: MlflowClient, children: Sequence[Run], jobs: Sequence[Run]
) -> None:
    """Take the children that a job has repeated out from under their parent, without deleting them.

    They are matched by name, since a run that was killed has nothing else. The name of a run that
    failed before it had loaded its data may lack the k.
    """
    own = {job.info.run_id for job in jobs}
    by_name = {re.sub(r", k=\d+(?=, seed=)", "", job.info.run_name): job for job in jobs}
    by_name |= {job.info.run_name: job for job in jobs}
    for child in children:
        if child.info.run_id not in own and (job := by_name.get(child.info.run_name)):
            client.set_tag(child.info.run_id, "bibench.replaced_by", job.info.run_id)
            client.delete_tag(child.info.run_id, PARENT_TAG)
