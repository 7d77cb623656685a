"""The largest inputs accepted, in one place."""

MAX_WAREHOUSES = 300
MAX_DEMANDS = 100_000
MAX_LOAD = 50_000
MAX_SPARES = 100_000
MAX_MESSAGE_BYTES = 32 * 2**20
# gRPC's own limit is higher, so that a message past ours is refused by name.
MAX_TRANSPORT_BYTES = 2 * MAX_MESSAGE_BYTES
MAX_BATCH = 1_000
MAX_JOB_PARTS = 100_000
MAX_CURVE_POINTS = 50
MAX_TIME_LIMIT_SECONDS = 86_400
MAX_TEXT_LENGTH = 200
MAX_LABELS = 64
MAX_INSTALLED = 2**31 - 1

# Within this range no product of a rate, a time and a price can overflow a double.
MAX_NUMBER = 1e15
MIN_POSITIVE = 1e-12

DEFAULT_MAX_STATES = 2**22
