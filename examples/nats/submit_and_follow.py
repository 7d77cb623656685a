"""Submits a job over NATS and follows it to its end, with nats-py and nothing of Sparepool's.

python submit_and_follow.py nats://HOST:PORT INSTANCE.json [INSTANCE.json ...]
"""

import asyncio
import json
import sys
import uuid
from pathlib import Path
from typing import Any

import nats
from nats.js.api import DeliverPolicy


async def run_job(url: str, instances: list[Any]) -> bool:
    """Print each solution as it is stored, and return whether every part got one."""
    request_id = str(uuid.uuid4())
    job_id = None
    seen = set()
    async with await nats.connect(url) as connection:
        jetstream = connection.jetstream()
        # Subscribe first, so that no event can be missed.
        events = await jetstream.subscribe(
            "sparepool.events.>", ordered_consumer=True, deliver_policy=DeliverPolicy.NEW
        )
        command = json.dumps({"request_id": request_id, "instances": instances})
        await jetstream.publish("sparepool.commands.submit_job", command.encode())

        async for message in events.messages:
            event = json.loads(message.data)
            # Delivery is at least once, and a repeat has the same id.
            if event["id"] in seen:
                continue
            seen.add(event["id"])
            data = event["data"]
            match event["type"]:
                case "sparepool.v1.command.rejected" if data["request_id"] == request_id:
                    print(f"rejected: {data['message']}")
                    break
                case "sparepool.v1.job.submitted" if data["request_id"] == request_id:
                    job_id = data["id"]
                case "sparepool.v1.solution.stored" if data["job_id"] == job_id:
                    print(f"{data['item']}: {data['status']}, stock {data['stock']}")
                case "sparepool.v1.job.finished" if data["id"] == job_id:
                    print(f"{job_id}: {data['state']}")
                    return bool(data["state"] == "JOB_STATE_SUCCEEDED")
    return False


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    url, *paths = sys.argv[1:]
    instances = [json.loads(Path(path).read_bytes()) for path in paths]
    sys.exit(0 if asyncio.run(run_job(url, instances)) else 1)


if __name__ == "__main__":
    main()
