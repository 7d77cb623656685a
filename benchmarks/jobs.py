"""One job on one worker process against two, with PostgreSQL and every service apart."""

import signal
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.common import print_header, print_row, timed
from benchmarks.networks import synthetic_instance
from sparepool import Client, Instance, JobState
from tests.support.servers import Mesh, Process, fresh_database

_JOBS = {
    "1,000 light parts": [synthetic_instance(6, 1.0, seed=seed) for seed in range(1_000)],
    "100 heavy parts": [synthetic_instance(17, 1.5, seed=seed) for seed in range(100)],
}
_REPEATS = 5
# Enough for every worker to get some, and so to load its kernels before anything is timed.
_WARM_UP_SHARE = 0.2
# Enough for the last job's events to go out, and for a frozen worker's request for work to lapse.
_SETTLE_SECONDS = 1.5


def _run(client: Client, instances: list[Instance]) -> None:
    *_, job = client.watch_job(client.submit_job(instances).id)
    if job.state is not JobState.SUCCEEDED:
        raise SystemExit(f"the job ended as {job.state}")


@contextmanager
def _warm_mesh(has_broker: bool) -> Iterator[tuple[Client, list[Process]]]:
    """Start two workers. Give a client of the first, and the processes of the second."""
    with (
        fresh_database() as database_url,
        tempfile.TemporaryDirectory() as folder,
        Mesh(Path(folder)) as mesh,
    ):
        # With one thread, a worker and its evaluator use one core between them.
        settings = {"database_url": database_url, "threads": 1}
        settings |= {"nats_url": mesh.broker().url} if has_broker else {}
        settings["storage_address"] = mesh.serve("storage", **settings).address
        evaluators = [mesh.serve("evaluator", **settings) for _ in range(2)]
        first, second = (
            mesh.serve("allocator", evaluator_address=evaluator.address, **settings).ready()
            for evaluator in evaluators
        )
        client = mesh.client(first)
        for instances in _JOBS.values():
            _run(client, instances[: int(len(instances) * _WARM_UP_SHARE)])
        yield client, [second, evaluators[1]]


def _seconds(client: Client, instances: list[Instance], frozen: list[Process]) -> float:
    try:
        for process in frozen:
            process.child.send_signal(signal.SIGSTOP)
        time.sleep(_SETTLE_SECONDS)
        return timed(_run, client, instances)[1]
    finally:
        for process in frozen:
            process.child.send_signal(signal.SIGCONT)


def main() -> None:
    for has_broker in (True, False):
        _compare(has_broker)


def _compare(has_broker: bool) -> None:
    title = (
        f"One worker process and two, {'with' if has_broker else 'without'} NATS; {_REPEATS} runs"
    )
    print_header(title, "job", "one, median s", "two, median s", "speed-up", "lowest", "highest")
    with _warm_mesh(has_broker) as (client, second_worker):
        for name, instances in _JOBS.items():
            # The two take turns, so that a change in the machine's speed affects both alike.
            pairs = [
                [_seconds(client, instances, frozen) for frozen in (second_worker, [])]
                for _ in range(_REPEATS)
            ]
            medians = map(statistics.median, zip(*pairs, strict=True))
            ratios = [one / two for one, two in pairs]
            summary = statistics.median(ratios), min(ratios), max(ratios)
            print_row(name, *(f"{s:.1f}" for s in medians), *(f"{each:.2f}×" for each in summary))


if __name__ == "__main__":
    main()
