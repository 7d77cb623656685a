"""Logs as JSON, a record a line, so that no text from a caller can forge one."""

import json
import logging
from datetime import UTC, datetime

from sparepool.internal.link import request_id


def log_as_json(service: str, level: str) -> None:
    """Send Sparepool's records at this level, and libraries' warnings, to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(service))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for package in ("sparepool_services", "sparepool_storage"):
        logging.getLogger(package).setLevel(level.upper())


class _Formatter(logging.Formatter):
    """A record adds keys of its own through `extra={"fields": {...}}`."""

    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "request_id": request_id.get(),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps({key: value for key, value in entry.items() if value != ""})
