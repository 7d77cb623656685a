"""CloudEvents 1.0, in structured JSON."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sparepool_services.messaging.streams import EVENT_SUBJECTS

ID_HEADER = "Nats-Msg-Id"


@dataclass(frozen=True, kw_only=True)
class CloudEvent:
    """`kind` has two words, such as "job.finished". `subject` is the id of what it is about."""

    id: str
    kind: str
    subject: str
    time: datetime
    data: Mapping[str, Any]
    job_id: str = ""

    @property
    def nats_subject(self) -> str:
        """It ends in the job's id, so that one subscription follows one job."""
        return f"{EVENT_SUBJECTS}.{self.kind}.{self.job_id or 'none'}"

    @property
    def headers(self) -> dict[str, str]:
        return {ID_HEADER: self.id, "Content-Type": "application/cloudevents+json"}

    def payload(self) -> bytes:
        envelope = {
            "specversion": "1.0",
            "id": self.id,
            "source": "/sparepool",
            "type": f"sparepool.v1.{self.kind}",
            "subject": self.subject,
            "time": self.time.isoformat(timespec="microseconds").replace("+00:00", "Z"),
            "datacontenttype": "application/json",
            "data": self.data,
        }
        return json.dumps(envelope, ensure_ascii=False, separators=(",", ":")).encode(
            errors="replace"
        )
