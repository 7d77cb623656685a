"""The three streams. A stream is made if it is missing and never altered: operators may tune it."""

from nats.js.api import RetentionPolicy, StreamConfig

_WEEK_SECONDS = 7 * 24 * 3600

WORK_SUBJECT = "sparepool.work"
SUBMIT_JOB_SUBJECT = "sparepool.commands.submit_job"
EVENT_SUBJECTS = "sparepool.events"

WORK = StreamConfig(
    name="SPAREPOOL_WORK", subjects=[WORK_SUBJECT], retention=RetentionPolicy.WORK_QUEUE
)
COMMANDS = StreamConfig(
    name="SPAREPOOL_COMMANDS",
    subjects=["sparepool.commands.>"],
    retention=RetentionPolicy.WORK_QUEUE,
)
EVENTS = StreamConfig(
    name="SPAREPOOL_EVENTS", subjects=[f"{EVENT_SUBJECTS}.>"], max_age=_WEEK_SECONDS
)
