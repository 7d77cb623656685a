"""Beyond proof: the gap at a 20 s limit, and how time and memory grow with the network."""

from benchmarks.common import in_fresh_process, print_header, print_row, timed, warm_client
from benchmarks.networks import italian_instance, synthetic_instance
from sparepool import Instance, Solution

_TIME_LIMIT_SECONDS = 20
_GROWTH_GAP = 0.05
_LOAD_PER_WAREHOUSE = 0.5


def main() -> None:
    _gaps()
    _growth()


def _gaps() -> None:
    instances = [
        *(italian_instance(300, target=target) for target in (0.999, 0.996, 0.99)),
        *(synthetic_instance(17, 300, target=target) for target in (0.996, 0.99)),
        *(synthetic_instance(200, load, target=0.996) for load in (40, 100, 200)),
        synthetic_instance(200, 100, target=0.9),
        synthetic_instance(200, 5, target=0.9),
    ]
    columns = ("target", "spares", "gap", "s", "by", "availability", "simulated")
    print_header(f"The gap at {_TIME_LIMIT_SECONDS} s", "network, load", *columns)
    with warm_client() as client:
        for instance in instances:
            found, seconds = timed(
                client.allocate, instance, time_limit_seconds=_TIME_LIMIT_SECONDS
            )
            check = client.evaluate(
                instance, found.stock, evaluator="simulation", options={"failures": "10000000"}
            )
            print_row(
                f"{instance.item.partition('-')[0]} {len(found.stock)}, {instance.load:.0f}",
                instance.target_availability,
                sum(found.stock),
                f"{found.gap:.2%}",
                f"{seconds:.1f}",
                found.evaluation.evaluator,
                f"{found.evaluation.availability:.5f}",
                f"{check.availability:.5f}",
            )


def _growth() -> None:
    print_header(
        f"Growth, to a gap of {_GROWTH_GAP:.0%}", "warehouses", "spares", "gap", "s", "peak MiB"
    )
    for size in (17, 34, 85, 170):
        instance = synthetic_instance(size, size * _LOAD_PER_WAREHOUSE, target=0.996)
        (found, seconds), peak_mib = in_fresh_process(_solve_to_gap, instance)
        print_row(size, sum(found.stock), f"{found.gap:.2%}", f"{seconds:.2f}", f"{peak_mib:.0f}")


def _solve_to_gap(instance: Instance) -> tuple[Solution, float]:
    with warm_client() as client:
        return timed(client.allocate, instance, max_gap=_GROWTH_GAP)


if __name__ == "__main__":
    main()
