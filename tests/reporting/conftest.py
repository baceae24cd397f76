import itertools

import pytest

from bibench.records.record import FORMAT, AlgoRecord, DatasetRecord, Record
from bibench.records.run_folder import write_record
from bibench.reporting.leaderboard import leaderboards, read_results


@pytest.fixture
def boards(tmp_path):
    return lambda: leaderboards(read_results([tmp_path])[0])


@pytest.fixture
def save_run(tmp_path):
    """Writes a run folder with given figures."""
    numbers = itertools.count()

    def save(algo, metrics, seed=0, parameters=None, data="toy", series=None, k=3, **fields):
        folder = tmp_path / "runs" / str(number := next(numbers))
        folder.mkdir(parents=True)
        dataset = DatasetRecord(
            data, fields.pop("data_parameters", {}), 9, 9, 20, series=series or data
        )
        dataset.fingerprint = fields.pop("fingerprint", dataset.series)
        status = fields.pop("status", "finished")
        record = Record(
            FORMAT,
            status,
            fields.pop("error", None),
            AlgoRecord(algo, parameters or {}),
            dataset,
            k,
            seed,
        )
        record.metrics, record.key, record.started = metrics, str(number), f"{number:09}"
        vars(record).update(fields)
        write_record(record, folder)
        return folder

    return save
