"""One job on one worker process against two, with PostgreSQL, NATS and every service apart."""

import tempfile
from pathlib import Path

from benchmarks.common import print_header, print_row, timed
from benchmarks.networks import synthetic_instance
from sparepool import Client, Instance, JobState
from tests.support.servers import Mesh, fresh_database

_JOBS = {
    "300 light parts": [synthetic_instance(6, 1.0, seed=seed) for seed in range(300)],
    "40 heavy parts": [synthetic_instance(17, 1.5, seed=seed) for seed in range(40)],
}


def _run(client: Client, instances: list[Instance]) -> None:
    *_, job = client.watch_job(client.submit_job(instances).id)
    if job.state is not JobState.SUCCEEDED:
        raise SystemExit(f"the job ended as {job.state}")


def _seconds_by_job(process_count: int) -> list[float]:
    with (
        fresh_database() as database_url,
        tempfile.TemporaryDirectory() as folder,
        Mesh(Path(folder)) as mesh,
    ):
        settings = {"database_url": database_url, "nats_url": mesh.broker().url, "workers": 1}
        evaluator, storage, first = mesh.apart(**settings)
        settings |= {"evaluator_address": evaluator.address, "storage_address": storage.address}
        for _ in range(process_count - 1):
            mesh.serve("allocator", **settings).ready()
        client = mesh.client(first.ready())
        return [timed(_run, client, instances)[1] for instances in _JOBS.values()]


def main() -> None:
    print_header("A job on one worker process and on two", "job", "one, s", "two, s", "speed-up")
    for name, one, two in zip(_JOBS, _seconds_by_job(1), _seconds_by_job(2), strict=True):
        print_row(name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}×")


if __name__ == "__main__":
    main()
